import {
  ApolloClient,
  ApolloLink,
  CombinedGraphQLErrors,
  HttpLink,
  InMemoryCache,
} from "@apollo/client";
import { SetContextLink } from "@apollo/client/link/context";
import { ErrorLink } from "@apollo/client/link/error";
import { GraphQLWsLink } from "@apollo/client/link/subscriptions";
import { createClient } from "graphql-ws";
import { credentials, forgetSession, library } from "./session";

const uri = `${library.href.replace(/\/$/, "")}/graphql`;

// The library closes the socket when its token expires, and graphql-ws opens it with the next.
const socket = createClient({
  url: uri.replace(/^http/, "ws"),
  connectionParams: credentials,
  shouldRetry: () => true,
  retryAttempts: 10,
  on: {
    connected(_socket, _payload, wasRetry) {
      if (wasRetry) apollo.refetchQueries({ include: "active" }); // for what changed meanwhile
    },
  },
});

const sessionEnded = new ErrorLink(({ error }) => {
  const errors = CombinedGraphQLErrors.is(error) ? error.errors : [];
  if (errors.some(({ extensions }) => extensions?.code === "UNAUTHENTICATED")) forgetSession();
});

export const apollo: ApolloClient = new ApolloClient({
  cache: new InMemoryCache(),
  link: ApolloLink.split(
    ({ operationType }) => operationType === "subscription",
    new GraphQLWsLink(socket),
    ApolloLink.from([
      sessionEnded,
      new SetContextLink(async () => ({ headers: await credentials() })),
      new HttpLink({ uri }),
    ]),
  ),
});
