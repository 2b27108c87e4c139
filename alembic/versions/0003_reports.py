"""Add the triggers that keep the counts of reports, and the aggregate that replays events."""

from alembic import op

revision = "0003"
down_revision = "0002"

# What the {rows} of each table add to the totals.
SHARES = {
    "copies": """
        SELECT name, NULL::date AS due_date, amount * sign AS amount
        FROM {rows} copy,
            LATERAL (VALUES ('copies', 1), ('value', purchase_price)) share(name, amount)
        WHERE status <> 'REMOVED'
    """,
    "users": """
        SELECT 'active_users' AS name, NULL::date AS due_date, sign AS amount
        FROM {rows} person WHERE is_active
    """,
    "borrowings": """
        SELECT 'open_loans' AS name, due_date, sign AS amount
        FROM {rows} loan WHERE return_date IS NULL AND lost_date IS NULL
    """,
}
# An update that changes none of these, such as the lending of a copy, runs no trigger.
COUNTED = {
    "copies": "({row}.status = 'REMOVED', {row}.purchase_price)",
    "users": "{row}.is_active",
    "borrowings": "({row}.due_date, {row}.return_date, {row}.lost_date)",
}
ADD_SHARES = """
    INSERT INTO totals SELECT name, due_date, sum(amount) FROM ({shares}) share
    GROUP BY 1, 2 HAVING sum(amount) <> 0;
"""
TALLY_LOANS = """
    INSERT INTO loan_tallies SELECT book_id, sum(sign) FROM {rows} loan GROUP BY 1
    ON CONFLICT (book_id) DO UPDATE SET loans = loan_tallies.loans + excluded.loans;
"""
MERGE_TOTALS = """
    CREATE FUNCTION merge_totals() RETURNS void LANGUAGE sql AS $$
        WITH scattered AS (
            SELECT unnest(array_agg(ctid)) FROM totals GROUP BY name, due_date HAVING count(*) > 1
        ), merged AS (
            DELETE FROM totals WHERE ctid = ANY (ARRAY(
                SELECT ctid FROM totals WHERE ctid = ANY (ARRAY(TABLE scattered))
                FOR UPDATE SKIP LOCKED
            )) RETURNING *
        )
        INSERT INTO totals SELECT name, due_date, sum(amount) FROM merged
        GROUP BY 1, 2 HAVING sum(amount) <> 0
    $$
"""
NOW_AND_THEN = "IF random() < 0.005 THEN PERFORM merge_totals(); END IF;"

# A row's changes, in order, add up to the row. After its deletion they add up to nothing.
REPLAY = [
    """
    CREATE FUNCTION apply_change(state jsonb, change jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
    BEGIN
        RETURN CASE WHEN NOT change ? 'deleted' THEN coalesce(state || change, change) END;
    END $$
    """,
    "CREATE AGGREGATE replayed(jsonb) (SFUNC = apply_change, STYPE = jsonb, PARALLEL = SAFE)",
]


def counting(table: str, operation: str, rows: str) -> str:
    statements = ADD_SHARES.format(shares=SHARES[table].format(rows=rows))
    if table == "borrowings" and operation != "UPDATE":
        statements += TALLY_LOANS.format(rows=rows)
    return statements


def upgrade() -> None:
    run = op.get_bind().exec_driver_sql
    for statement in [MERGE_TOTALS, *REPLAY]:
        run(statement)
    for table, counted in COUNTED.items():
        changed = f"{counted.format(row='OLD')} IS DISTINCT FROM {counted.format(row='NEW')}"
        triggers = {
            "INSERT": ("REFERENCING NEW TABLE AS added", "(SELECT 1 AS sign, * FROM added)"),
            "DELETE": ("REFERENCING OLD TABLE AS gone", "(SELECT -1 AS sign, * FROM gone)"),
            "UPDATE": (
                f"FOR EACH ROW WHEN ({changed})",
                "(SELECT -1 AS sign, OLD.* UNION ALL SELECT 1, NEW.*)",
            ),
        }
        for operation, (when, rows) in triggers.items():
            name = f"count_{operation.lower()}"
            run(
                f"CREATE FUNCTION {name}_of_{table}() RETURNS trigger LANGUAGE plpgsql AS $$ "
                f"BEGIN {counting(table, operation, rows)} {NOW_AND_THEN} RETURN NULL; END $$"
            )
            run(
                f"CREATE TRIGGER {name} AFTER {operation} ON {table} {when} "
                f"EXECUTE FUNCTION {name}_of_{table}()"
            )
        run(
            f"DO $$ BEGIN {counting(table, 'INSERT', f'(SELECT 1 AS sign, * FROM {table})')} END $$"
        )
