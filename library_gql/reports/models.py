"""Running counts, so that a report reads a few rows and not millions. Triggers keep them."""

from sqlalchemy import Column, Date, ForeignKey, Index, Integer, Numeric, Table, Text, text

from library_gql.database.tables import Record, follows

# A total is the sum of its rows. A writer only adds a row, so it waits for nobody; now and then one
# also merges the rows that nobody else has locked. The names are `copies` and `value` (of those not
# removed), `active_users`, and `open_loans`, which alone has a due date.
totals = Table(
    "totals",
    Record.metadata,
    Column("name", Text, nullable=False),
    Column("due_date", Date),
    Column("amount", Numeric, nullable=False),
)

# How often each book was ever lent. Whoever lends it holds its lock already.
loan_tallies = Table(
    "loan_tallies",
    Record.metadata,
    Column("book_id", ForeignKey("books.id", ondelete="CASCADE"), primary_key=True),
    Column("loans", Integer, nullable=False),
    Index("loan_tallies_most_lent_idx", text("loans DESC"), "book_id"),
    info=follows("borrowings"),
)
