"""Add the triggers that guard the events and keep the counts, and the first categories."""

from alembic import op

revision = "0002"
down_revision = "0001"

EVENTS = [
    """
    CREATE FUNCTION refuse_change_to_events() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
        -- Deleting a user takes their id out of the events, and nothing else.
        IF TG_OP = 'UPDATE'
            AND to_jsonb(NEW) - 'actor_id' - 'user_id' = to_jsonb(OLD) - 'actor_id' - 'user_id'
            AND (NEW.actor_id IS NULL OR NEW.actor_id = OLD.actor_id)
            AND (NEW.user_id IS NULL OR NEW.user_id = OLD.user_id)
        THEN
            RETURN NEW;
        END IF;
        RAISE 'Events are append-only.';
    END $$
    """,
    """
    CREATE TRIGGER append_only BEFORE UPDATE OR DELETE ON events
    FOR EACH ROW EXECUTE FUNCTION refuse_change_to_events()
    """,
    # Positions are drawn before the commit, so a later one can become visible first. Each writer
    # therefore holds a lock whose key says "my positions all come after this one".
    """
    CREATE FUNCTION last_event_position() RETURNS bigint LANGUAGE sql AS $$
        SELECT CASE WHEN is_called THEN last_value ELSE 0 END FROM events_position_seq
    $$
    """,
    """
    CREATE FUNCTION mark_events_in_flight() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
        PERFORM pg_advisory_xact_lock_shared((19527::bigint << 48) + last_event_position());
        RETURN NULL;
    END $$
    """,
    """
    CREATE TRIGGER in_flight BEFORE INSERT ON events
    FOR EACH STATEMENT EXECUTE FUNCTION mark_events_in_flight()
    """,
    # Every event up to `settled` is committed or will never be.
    """
    CREATE FUNCTION event_positions(OUT drawn bigint, OUT settled bigint) LANGUAGE plpgsql AS $$
    BEGIN
        drawn := last_event_position();
        SELECT least(drawn, min(((classid::bigint & 65535) << 32) + objid::bigint)) INTO settled
        FROM pg_locks
        WHERE locktype = 'advisory' AND objsubid = 1 AND classid::bigint >> 16 = 19527
            AND database = (SELECT oid FROM pg_database WHERE datname = current_database());
    END $$
    """,
]

STOCK = [
    """
    CREATE FUNCTION stock_new_copies() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
        INSERT INTO stock
        SELECT book_id, count(*) FILTER (WHERE status <> 'REMOVED'),
            count(*) FILTER (WHERE status = 'AVAILABLE')
        FROM added GROUP BY book_id
        ON CONFLICT (book_id) DO UPDATE SET
            total = stock.total + excluded.total, available = stock.available + excluded.available;
        RETURN NULL;
    END $$
    """,
    """
    CREATE TRIGGER stock_new AFTER INSERT ON copies REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION stock_new_copies()
    """,
    """
    CREATE FUNCTION stock_changed_copy() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
        UPDATE stock SET
            total = total - (OLD.status <> 'REMOVED')::int
                + (NEW.status <> 'REMOVED' IS TRUE)::int,
            available = available - (OLD.status = 'AVAILABLE')::int
                + (NEW.status = 'AVAILABLE' IS TRUE)::int
        WHERE book_id = OLD.book_id;
        RETURN NULL;
    END $$
    """,
    """
    CREATE TRIGGER stock_changed AFTER UPDATE OF status OR DELETE ON copies
    FOR EACH ROW EXECUTE FUNCTION stock_changed_copy()
    """,
]

# {changes} is the books of one statement, each with a `sign`: -1 as it was, and 1 as it is.
# Merging after each batch of an import would pile up dead rows, so it calls merge_tallies once.
TALLY = """
    WITH change AS (
        SELECT category_id, published_year, format, removed_at IS NOT NULL AS is_removed,
            sum(sign) AS books
        FROM {changes} book, unnest(array_append(category_ids, NULL)) category_id
        GROUP BY 1, 2, 3, 4 HAVING sum(sign) <> 0
    ), merged AS (
        DELETE FROM book_tallies WHERE ctid = ANY (ARRAY(
            SELECT tally.ctid FROM change, LATERAL (
                SELECT ctid FROM book_tallies
                WHERE (category_id = change.category_id
                        OR category_id IS NULL AND change.category_id IS NULL)
                    AND (published_year = change.published_year
                        OR published_year IS NULL AND change.published_year IS NULL)
                FOR UPDATE SKIP LOCKED
            ) tally WHERE (SELECT count(*) FROM change) <= 100
        )) RETURNING *
    )
    INSERT INTO book_tallies
    SELECT category_id, published_year, format, is_removed, sum(books)
    FROM (TABLE change UNION ALL TABLE merged) part
    GROUP BY 1, 2, 3, 4 HAVING sum(books) <> 0;

    WITH change AS (
        SELECT key COLLATE "C", name COLLATE "C", sum(sign) AS books
        FROM {changes} book, unnest(label_keys, genres || tags || collections) label(key, name)
        WHERE removed_at IS NULL
        GROUP BY 1, 2 HAVING sum(sign) <> 0
    ), merged AS (
        DELETE FROM label_tallies WHERE ctid = ANY (ARRAY(
            SELECT tally.ctid FROM change, LATERAL (
                SELECT ctid FROM label_tallies WHERE key = change.key FOR UPDATE SKIP LOCKED
            ) tally WHERE (SELECT count(*) FROM change) <= 100
        )) RETURNING *
    )
    INSERT INTO label_tallies
    SELECT key, name, sum(books) FROM (TABLE change UNION ALL TABLE merged) part
    GROUP BY 1, 2 HAVING sum(books) <> 0;
"""
MERGE_TALLIES = """
    CREATE FUNCTION merge_tallies() RETURNS void LANGUAGE sql AS $$
        WITH merged AS (
            DELETE FROM book_tallies
            WHERE ctid = ANY (ARRAY(SELECT ctid FROM book_tallies FOR UPDATE SKIP LOCKED))
            RETURNING *
        )
        INSERT INTO book_tallies
        SELECT category_id, published_year, format, is_removed, sum(books) FROM merged
        GROUP BY 1, 2, 3, 4 HAVING sum(books) <> 0 ORDER BY 1, 2;

        WITH merged AS (
            DELETE FROM label_tallies
            WHERE ctid = ANY (ARRAY(SELECT ctid FROM label_tallies FOR UPDATE SKIP LOCKED))
            RETURNING *
        )
        INSERT INTO label_tallies
        SELECT key, name, sum(books) FROM merged GROUP BY 1, 2 HAVING sum(books) <> 0 ORDER BY 1;
    $$
"""
ADDED = "SELECT 1 AS sign, * FROM added"
GONE = "SELECT -1 AS sign, * FROM gone"
LINK_AUTHORS = "INSERT INTO book_authors SELECT unnest(author_ids), id FROM added;"
SHELVE = """
    INSERT INTO category_titles
    SELECT unnest(category_ids), title_sort, id, published_on, format
    FROM added WHERE removed_at IS NULL;
"""
UNSHELVE = """
    DELETE FROM category_titles WHERE ctid = ANY (ARRAY(
        SELECT (
            SELECT ctid FROM category_titles
            WHERE (category_id, title_sort, book_id) = (category, gone.title_sort, gone.id)
        ) FROM gone, unnest(category_ids) category
    ));
"""
BOOKS = {
    "INSERT": (
        "NEW TABLE AS added",
        "INSERT INTO stock SELECT id, 0, 0 FROM added;"
        + LINK_AUTHORS
        + SHELVE
        + TALLY.format(changes=f"({ADDED})"),
    ),
    "UPDATE": (
        "OLD TABLE AS gone NEW TABLE AS added",
        "DELETE FROM book_authors WHERE book_id = ANY (ARRAY(SELECT id FROM gone));"
        + LINK_AUTHORS
        + UNSHELVE
        + SHELVE
        + TALLY.format(changes=f"({GONE} UNION ALL {ADDED})"),
    ),
    "DELETE": ("OLD TABLE AS gone", UNSHELVE + TALLY.format(changes=f"({GONE})")),
}

CATEGORIES = [
    """
    INSERT INTO categories (id, name, name_key, name_sort, created_at)
    SELECT gen_random_uuid(), name, lower(name COLLATE "C"),
        replace(lower(name COLLATE "C"), '-', ' '), now()
    FROM unnest(ARRAY[
        'Fiction', 'Non-fiction', 'Science', 'History', 'Biography', 'Children', 'Poetry',
        'Reference'
    ]) name
    """,
    """
    INSERT INTO events (id, type, occurred_at, data)
    SELECT gen_random_uuid(), 'CATEGORY_ADDED', now(),
        jsonb_build_object('categories', jsonb_agg(jsonb_build_object('id', id, 'name', name)))
    FROM categories GROUP BY id ORDER BY name_sort
    """,
]


def upgrade() -> None:
    run = op.get_bind().exec_driver_sql
    for statement in [*EVENTS, *STOCK, MERGE_TALLIES, *CATEGORIES]:
        run(statement)
    for operation, (rows, body) in BOOKS.items():
        name = f"follow_{operation.lower()}"
        run(
            f"CREATE FUNCTION {name}_of_books() RETURNS trigger LANGUAGE plpgsql "
            f"AS $$ BEGIN {body} RETURN NULL; END $$"
        )
        run(
            f"CREATE TRIGGER {name} AFTER {operation} ON books REFERENCING {rows} "
            f"FOR EACH STATEMENT EXECUTE FUNCTION {name}_of_books()"
        )
    # The planner must know which words and labels are common: for those it walks the wanted order
    # until the page is full, and for the others it looks up every match and sorts.
    for column in ("search_words", "label_keys", "category_ids"):
        run(f"ALTER TABLE books ALTER {column} SET STATISTICS 300")
