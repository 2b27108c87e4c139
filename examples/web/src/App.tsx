import { useQuery, useSubscription } from "@apollo/client/react";
import { useState } from "react";
import { Catalogue } from "./Catalogue";
import { NoticesDocument, ShelfDocument } from "./generated/graphql";
import { library, signIn, signOut } from "./session";
import { Shelf } from "./Shelf";

export function App() {
  const { data, refetch } = useQuery(ShelfDocument);
  const notice = useSubscription(NoticesDocument, { onData: () => refetch() }).data;
  return (
    <>
      <header>
        <h1>The Library</h1>
        <span>{data?.viewer?.name}</span>
        <button onClick={signOut}>Sign out</button>
      </header>
      <main>
        <Catalogue viewer={data?.viewer} />
        <aside aria-label="Your shelf">
          <p role="status">{notice?.notificationReceived.message}</p>
          {data?.viewer && <Shelf viewer={data.viewer} />}
        </aside>
      </main>
    </>
  );
}

export function Welcome(props: { problem: string }) {
  const [problem, setProblem] = useState(props.problem);
  const start = () => signIn().catch(() => setProblem(`The library at ${library} doesn't answer.`));
  return (
    <main className="welcome">
      <h1>The Library</h1>
      <p>Find a book, borrow it, or join the queue.</p>
      <button className="primary" onClick={start}>
        Sign in
      </button>
      <p role="alert">{problem}</p>
    </main>
  );
}
