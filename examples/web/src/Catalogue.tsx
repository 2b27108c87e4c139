import { useQuery, useSubscription } from "@apollo/client/react";
import { useState } from "react";
import { Action } from "./Action";
import {
  BookChangedDocument,
  BorrowDocument,
  CatalogueDocument,
  PlaceHoldDocument,
  type BookCardFragment,
  type CatalogueQueryVariables,
  type ShelfQuery,
} from "./generated/graphql";

const PAGE = 9;

export function Catalogue({ viewer }: Partial<ShelfQuery>) {
  const [search, setSearch] = useState("");
  const [page, setPage] = useState<CatalogueQueryVariables>({ first: PAGE });
  const { data, previousData, error } = useQuery(CatalogueDocument, {
    variables: { search, ...page },
    fetchPolicy: "cache-and-network",
  });
  const books = (data ?? previousData)?.books; // the old page stays until the new one is here
  const { hasPreviousPage, hasNextPage, startCursor, endCursor } = data?.books.pageInfo ?? {};
  const previous = () => setPage({ last: PAGE, before: startCursor });
  const next = () => setPage({ first: PAGE, after: endCursor });

  return (
    <section aria-label="Catalogue">
      <input
        type="search"
        aria-label="Search"
        placeholder="Search by title, author, series or ISBN"
        autoFocus
        value={search}
        onChange={(event) => {
          setSearch(event.target.value);
          setPage({ first: PAGE });
        }}
      />
      {error && <p role="alert">{error.message}</p>}
      <div className="books">
        {books?.nodes.map((book) => (
          <Book key={book.id} book={book} viewer={viewer} />
        ))}
      </div>
      <nav aria-label="Pages">
        <button disabled={!hasPreviousPage} onClick={previous}>
          Previous
        </button>
        {books && <span>{books.totalCount.toLocaleString()} found</span>}
        <button disabled={!hasNextPage} onClick={next}>
          Next
        </button>
      </nav>
    </section>
  );
}

function Book({ book, viewer }: { book: BookCardFragment } & Partial<ShelfQuery>) {
  // Each message updates the book in Apollo's cache, and that redraws the card.
  useSubscription(BookChangedDocument, { variables: { id: book.id } });
  const loan = viewer?.loans.nodes.find((each) => each.book.id === book.id);
  const hold = viewer?.holds.nodes.find((each) => each.book.id === book.id);
  const byline = [book.authors.map(({ name }) => name).join(", "), book.publishedYear];

  function offer() {
    if (loan) return <em>You have it</em>;
    if (hold?.status === "WAITING") return <em>You’re in line</em>;
    if (hold || book.availableCopies) {
      return <Action mutation={BorrowDocument} id={book.id} label="Borrow" primary />;
    }
    return <Action mutation={PlaceHoldDocument} id={book.id} label="Place hold" />;
  }

  return (
    <article aria-label={book.title}>
      <h2>{book.title}</h2>
      <p>{byline.filter(Boolean).join(" · ")}</p>
      <p className="description">{book.description}</p>
      <footer>
        <span className={book.availableCopies ? "good" : "bad"}>
          {book.availableCopies ? `${book.availableCopies} available` : "All out"}
        </span>
        {offer()}
      </footer>
    </article>
  );
}
