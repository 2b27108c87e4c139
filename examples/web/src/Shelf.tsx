import { Action } from "./Action";
import {
  BorrowDocument,
  CancelHoldDocument,
  ReturnDocument,
  type ShelfQuery,
} from "./generated/graphql";

// A Date is a day at the library. It must not shift with the browser's time zone.
const day = (date: string) =>
  new Date(date).toLocaleDateString(undefined, { day: "numeric", month: "short", timeZone: "UTC" });

export function Shelf({ viewer: { loans, holds } }: { viewer: NonNullable<ShelfQuery["viewer"]> }) {
  return (
    <>
      <h2>Your loans</h2>
      <ul>
        {loans.nodes.map(({ id, book, status, dueDate }) => (
          <li key={id}>
            <div>
              <cite>{book.title}</cite>
              {status === "OVERDUE" ? (
                <small className="bad">Was due {day(dueDate)}</small>
              ) : (
                <small>Due {day(dueDate)}</small>
              )}
            </div>
            <Action mutation={ReturnDocument} id={id} label="Return" />
          </li>
        ))}
      </ul>
      <h2>Your holds</h2>
      <ul>
        {holds.nodes.map(({ id, book, position, pickupBy }) => (
          <li key={id}>
            <div>
              <cite>{book.title}</cite>
              {pickupBy ? (
                <small className="good">Ready until {day(pickupBy)}</small>
              ) : (
                <small>Number {position} in line</small>
              )}
            </div>
            {pickupBy && <Action mutation={BorrowDocument} id={book.id} label="Borrow" primary />}
            <Action mutation={CancelHoldDocument} id={id} label="Cancel" />
          </li>
        ))}
      </ul>
    </>
  );
}
