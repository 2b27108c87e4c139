import type { TypedDocumentNode } from "@apollo/client";
import { useMutation } from "@apollo/client/react";
import { ShelfDocument } from "./generated/graphql";

type Props = {
  mutation: TypedDocumentNode<{ result: { userErrors: { message: string }[] } }, { id: string }>;
  id: string;
  label: string;
  primary?: boolean;
};

/** A button that runs a mutation, and says why if it didn't work. */
export function Action({ mutation, id, label, primary }: Props) {
  const [run, { data, error, loading }] = useMutation(mutation, {
    variables: { id },
    errorPolicy: "all",
    refetchQueries: [ShelfDocument],
    awaitRefetchQueries: true,
  });
  // A refusal is data, in `userErrors`. An `error` is a failure, such as a lost connection.
  const problem = data?.result.userErrors[0] ?? error;
  return (
    <>
      <button className={primary ? "primary" : ""} disabled={loading} onClick={() => run()}>
        {label}
      </button>
      {problem && <p role="alert">{problem.message}</p>}
    </>
  );
}
