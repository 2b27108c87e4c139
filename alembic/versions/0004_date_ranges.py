"""Add the indexes that tell where in a list a range of dates begins and ends."""

from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.execute(
        "CREATE INDEX borrowings_by_length "
        "ON borrowings ((greatest(due_date, return_date) - borrow_date))"
    )
    op.execute(
        "CREATE INDEX events_by_day ON events (date(timezone('UTC', occurred_at)), position)"
    )
