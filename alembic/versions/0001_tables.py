"""Create the tables."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.execute("CREATE EXTENSION IF NOT EXISTS pg_trgm")
    op.execute(
        """
        CREATE FUNCTION letter_pairs(text) RETURNS tsvector LANGUAGE sql IMMUTABLE STRICT
        RETURN array_to_tsvector(ARRAY(
            SELECT substr($1, place, 2) FROM generate_series(1, length($1)) place
        ))
        """
    )
    op.create_table(
        "attempts",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("count", sa.Integer(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("key", name=op.f("attempts_pkey")),
    )
    op.create_index(op.f("attempts_expires_at_idx"), "attempts", ["expires_at"])
    op.create_table(
        "authors",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("biography", sa.Text(), nullable=True),
        sa.Column("birth_date", sa.Date(), nullable=True),
        sa.Column("nationality", sa.Text(), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("updated_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("name_key", sa.Text(collation="C"), nullable=False),
        sa.Column("name_sort", sa.Text(collation="C"), nullable=False),
        sa.Column("name_match", sa.Text(collation="C"), nullable=False),
        sa.Column("nationality_key", sa.Text(collation="C"), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("authors_pkey")),
    )
    op.create_index(op.f("authors_birth_date_id_idx"), "authors", ["birth_date", "id"])
    op.create_index(op.f("authors_created_at_id_idx"), "authors", ["created_at", "id"])
    op.create_index(
        op.f("authors_name_key_birth_date_idx"),
        "authors",
        ["name_key", "birth_date"],
        unique=True,
        postgresql_nulls_not_distinct=True,
    )
    op.create_index(
        "authors_name_match_idx",
        "authors",
        ["name_match"],
        postgresql_using="gin",
        postgresql_ops={"name_match": "gin_trgm_ops"},
    )
    op.create_index(
        "authors_name_match_pairs_idx",
        "authors",
        [sa.literal_column("letter_pairs(name_match)")],
        postgresql_using="gin",
    )
    op.create_index(op.f("authors_name_sort_id_idx"), "authors", ["name_sort", "id"])
    op.create_index(
        op.f("authors_nationality_key_idx"),
        "authors",
        ["nationality_key"],
        postgresql_where=sa.text("nationality_key IS NOT NULL"),
    )
    op.create_table(
        "books",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("title", sa.Text(), nullable=False),
        sa.Column("isbn", sa.Text(), nullable=True),
        sa.Column("description", sa.Text(), nullable=True),
        sa.Column("publisher", sa.Text(), nullable=True),
        sa.Column("published_year", sa.Integer(), nullable=True),
        sa.Column("published_date", sa.Date(), nullable=True),
        sa.Column("language", sa.Text(), nullable=True),
        sa.Column("cover_url", sa.Text(), nullable=True),
        sa.Column("format", sa.String(40), nullable=False),
        sa.Column("author_ids", postgresql.ARRAY(sa.Uuid()), nullable=False),
        sa.Column("category_ids", postgresql.ARRAY(sa.Uuid()), nullable=False),
        sa.Column("genres", postgresql.ARRAY(sa.Text()), nullable=False),
        sa.Column("tags", postgresql.ARRAY(sa.Text()), nullable=False),
        sa.Column("collections", postgresql.ARRAY(sa.Text()), nullable=False),
        sa.Column("series_name", sa.Text(), nullable=True),
        sa.Column("series_number", sa.Double(), nullable=True),
        sa.Column("priority", sa.Integer(), nullable=False),
        sa.Column("categorized_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("removed_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("updated_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("title_sort", sa.Text(collation="C"), nullable=False),
        sa.Column("title_match", sa.Text(collation="C"), nullable=False),
        sa.Column("author_match", sa.Text(collation="C"), nullable=False),
        sa.Column("series_key", sa.Text(collation="C"), nullable=True),
        sa.Column("published_on", sa.Date(), nullable=True),
        sa.Column("label_keys", postgresql.ARRAY(sa.Text()), nullable=False),
        sa.Column("search_words", postgresql.TSVECTOR(), nullable=False),
        sa.Column("import_key", sa.Uuid(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("books_pkey")),
    )
    op.create_index(
        "books_author_match_idx",
        "books",
        ["author_match"],
        postgresql_using="gin",
        postgresql_ops={"author_match": "gin_trgm_ops"},
    )
    op.create_index(
        "books_author_match_pairs_idx",
        "books",
        [sa.literal_column("letter_pairs(author_match)")],
        postgresql_using="gin",
    )
    op.create_index(
        op.f("books_category_ids_idx"), "books", ["category_ids"], postgresql_using="gin"
    )
    op.create_index(op.f("books_created_at_id_idx"), "books", ["created_at", "id"])
    op.create_index(op.f("books_format_idx"), "books", ["format"])
    op.create_index(
        op.f("books_import_key_idx"),
        "books",
        ["import_key"],
        postgresql_where=sa.text("import_key IS NOT NULL"),
    )
    op.create_index(
        op.f("books_isbn_idx"),
        "books",
        ["isbn"],
        unique=True,
        postgresql_where=sa.text("removed_at IS NULL"),
    )
    op.create_index(op.f("books_label_keys_idx"), "books", ["label_keys"], postgresql_using="gin")
    op.create_index(op.f("books_priority_id_idx"), "books", ["priority", "id"])
    op.create_index(op.f("books_published_on_id_idx"), "books", ["published_on", "id"])
    op.create_index(
        op.f("books_search_words_idx"), "books", ["search_words"], postgresql_using="gin"
    )
    op.create_index(
        op.f("books_series_key_idx"),
        "books",
        ["series_key"],
        postgresql_where=sa.text("series_key IS NOT NULL"),
    )
    op.create_index(op.f("books_series_number_id_idx"), "books", ["series_number", "id"])
    op.create_index(
        "books_title_match_idx",
        "books",
        ["title_match"],
        postgresql_using="gin",
        postgresql_ops={"title_match": "gin_trgm_ops"},
    )
    op.create_index(
        "books_title_match_pairs_idx",
        "books",
        [sa.literal_column("letter_pairs(title_match)")],
        postgresql_using="gin",
    )
    op.create_index(op.f("books_title_sort_id_idx"), "books", ["title_sort", "id"])
    op.create_table(
        "categories",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("description", sa.Text(), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("name_key", sa.Text(collation="C"), nullable=False),
        sa.Column("name_sort", sa.Text(collation="C"), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("categories_pkey")),
    )
    op.create_index(op.f("categories_name_key_idx"), "categories", ["name_key"], unique=True)
    op.create_index(op.f("categories_name_sort_id_idx"), "categories", ["name_sort", "id"])
    op.create_table(
        "category_titles",
        sa.Column("category_id", sa.Uuid(), nullable=False),
        sa.Column("title_sort", sa.Text(collation="C"), nullable=False),
        sa.Column("book_id", sa.Uuid(), nullable=False),
        sa.Column("published_on", sa.Date(), nullable=True),
        sa.Column("format", sa.String(40), nullable=False),
    )
    op.create_index(
        "category_titles_idx",
        "category_titles",
        ["category_id", "title_sort", "book_id"],
        unique=True,
        postgresql_include=["published_on", "format"],
    )
    op.create_table(
        "clients",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("client_id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("secret_digest", sa.Text(), nullable=True),
        sa.Column("redirect_uris", postgresql.ARRAY(sa.Text()), nullable=False),
        sa.Column("role", sa.String(40), nullable=True),
        sa.Column("scopes", postgresql.ARRAY(sa.Text()), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("clients_pkey")),
        sa.UniqueConstraint("client_id", name=op.f("clients_client_id_key")),
    )
    op.create_table(
        "label_tallies",
        sa.Column("key", sa.Text(collation="C"), nullable=False),
        sa.Column("name", sa.Text(collation="C"), nullable=False),
        sa.Column("books", sa.Integer(), nullable=False),
    )
    op.create_index(op.f("label_tallies_key_idx"), "label_tallies", ["key"])
    op.create_table(
        "signing_keys",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("jwk", postgresql.JSONB(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("signing_keys_pkey")),
    )
    op.create_table(
        "stray_files",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("erase_after", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("stray_files_pkey")),
    )
    op.create_table(
        "totals",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("due_date", sa.Date(), nullable=True),
        sa.Column("amount", sa.Numeric(), nullable=False),
    )
    op.create_table(
        "users",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("username", sa.Text(), nullable=True),
        sa.Column("email", sa.Text(), nullable=True),
        sa.Column("phone", sa.Text(), nullable=True),
        sa.Column("role", sa.String(40), nullable=False),
        sa.Column("is_active", sa.Boolean(), nullable=False),
        sa.Column("password_hash", sa.Text(), nullable=True),
        sa.Column(
            "has_account",
            sa.Boolean(),
            sa.Computed("password_hash IS NOT NULL", persisted=True),
            nullable=False,
        ),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("updated_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("name_key", sa.Text(collation="C"), nullable=False),
        sa.Column("name_sort", sa.Text(collation="C"), nullable=False),
        sa.Column("username_key", sa.Text(collation="C"), nullable=True),
        sa.Column("email_key", sa.Text(collation="C"), nullable=True),
        sa.Column("match", sa.Text(collation="C"), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("users_pkey")),
    )
    op.create_index(
        op.f("users_email_key_idx"),
        "users",
        ["email_key"],
        unique=True,
        postgresql_where=sa.text("has_account"),
    )
    op.create_index(op.f("users_is_active_has_account_idx"), "users", ["is_active", "has_account"])
    op.create_index(
        "users_match_idx",
        "users",
        ["match"],
        postgresql_using="gin",
        postgresql_ops={"match": "gin_trgm_ops"},
    )
    op.create_index(op.f("users_name_key_idx"), "users", ["name_key"])
    op.create_index(op.f("users_name_sort_id_idx"), "users", ["name_sort", "id"])
    op.create_index(
        "users_staff_idx", "users", ["role"], postgresql_where=sa.text("role <> 'MEMBER'")
    )
    op.create_index(op.f("users_username_key_idx"), "users", ["username_key"], unique=True)
    op.create_table(
        "book_authors",
        sa.Column("author_id", sa.Uuid(), nullable=False),
        sa.Column("book_id", sa.Uuid(), nullable=False),
        sa.ForeignKeyConstraint(
            ["author_id"], ["authors.id"], name=op.f("book_authors_author_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["book_id"], ["books.id"], name=op.f("book_authors_book_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("author_id", "book_id", name=op.f("book_authors_pkey")),
    )
    op.create_index(op.f("book_authors_book_id_idx"), "book_authors", ["book_id"])
    op.create_table(
        "book_files",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("book_id", sa.Uuid(), nullable=False),
        sa.Column("filename", sa.Text(), nullable=False),
        sa.Column("format", sa.Text(), nullable=False),
        sa.Column("length", sa.Integer(), nullable=True),
        sa.Column("sha256", sa.Text(), nullable=True),
        sa.Column("link", sa.Text(), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.CheckConstraint(
            "(sha256 IS NULL) <> (link IS NULL)", name=op.f("book_files_upload_or_link_check")
        ),
        sa.ForeignKeyConstraint(["book_id"], ["books.id"], name=op.f("book_files_book_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("book_files_pkey")),
    )
    op.create_index(op.f("book_files_book_id_id_idx"), "book_files", ["book_id", "id"])
    op.create_table(
        "book_tallies",
        sa.Column("category_id", sa.Uuid(), nullable=True),
        sa.Column("published_year", sa.Integer(), nullable=True),
        sa.Column("format", sa.String(40), nullable=False),
        sa.Column("is_removed", sa.Boolean(), nullable=False),
        sa.Column("books", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["category_id"],
            ["categories.id"],
            name=op.f("book_tallies_category_id_fkey"),
            ondelete="CASCADE",
        ),
    )
    op.create_index(
        op.f("book_tallies_category_id_published_year_idx"),
        "book_tallies",
        ["category_id", "published_year"],
    )
    op.create_table(
        "copies",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("book_id", sa.Uuid(), nullable=False),
        sa.Column("barcode", sa.Text(collation="C"), nullable=False),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("shelf_location", sa.Text(), nullable=True),
        sa.Column("acquisition_date", sa.Date(), nullable=True),
        sa.Column("acquisition_source", sa.Text(), nullable=True),
        sa.Column("purchase_price", sa.Numeric(precision=12, scale=2), nullable=True),
        sa.Column("removal_date", sa.Date(), nullable=True),
        sa.Column("removal_reason", sa.String(40), nullable=True),
        sa.Column("removal_recipient", sa.Text(), nullable=True),
        sa.Column("sale_price", sa.Numeric(precision=12, scale=2), nullable=True),
        sa.Column("removal_notes", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["book_id"], ["books.id"], name=op.f("copies_book_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("copies_pkey")),
        sa.UniqueConstraint("barcode", name=op.f("copies_barcode_key")),
    )
    op.create_index(op.f("copies_book_id_id_idx"), "copies", ["book_id", "id"])
    op.create_table(
        "events",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("position", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("type", sa.String(40), nullable=False),
        sa.Column("occurred_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("actor_id", sa.Uuid(), nullable=True),
        sa.Column("user_id", sa.Uuid(), nullable=True),
        sa.Column("book_id", sa.Uuid(), nullable=True),
        sa.Column("data", postgresql.JSONB(), nullable=False),
        sa.ForeignKeyConstraint(
            ["actor_id"], ["users.id"], name=op.f("events_actor_id_fkey"), ondelete="SET NULL"
        ),
        sa.ForeignKeyConstraint(
            ["user_id"], ["users.id"], name=op.f("events_user_id_fkey"), ondelete="SET NULL"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("events_pkey")),
        sa.UniqueConstraint("position", name=op.f("events_position_key")),
    )
    op.create_index(
        op.f("events_actor_id_position_idx"),
        "events",
        ["actor_id", "position"],
        postgresql_where=sa.text("actor_id IS NOT NULL"),
    )
    op.create_index(
        op.f("events_book_id_position_idx"),
        "events",
        ["book_id", "position"],
        postgresql_where=sa.text("book_id IS NOT NULL"),
    )
    op.create_index(op.f("events_occurred_at_idx"), "events", ["occurred_at"])
    op.create_index(op.f("events_type_position_idx"), "events", ["type", "position"])
    op.create_index(
        op.f("events_user_id_idx"),
        "events",
        ["user_id"],
        postgresql_where=sa.text("user_id IS NOT NULL"),
    )
    op.create_table(
        "familiar_addresses",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("user_id", sa.Uuid(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["user_id"],
            ["users.id"],
            name=op.f("familiar_addresses_user_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("key", name=op.f("familiar_addresses_pkey")),
    )
    op.create_index(op.f("familiar_addresses_expires_at_idx"), "familiar_addresses", ["expires_at"])
    op.create_index(op.f("familiar_addresses_user_id_idx"), "familiar_addresses", ["user_id"])
    op.create_table(
        "loan_tallies",
        sa.Column("book_id", sa.Uuid(), nullable=False),
        sa.Column("loans", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["book_id"], ["books.id"], name=op.f("loan_tallies_book_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("book_id", name=op.f("loan_tallies_pkey")),
    )
    op.create_index(
        "loan_tallies_most_lent_idx", "loan_tallies", [sa.literal_column("loans DESC"), "book_id"]
    )
    op.create_table(
        "mails",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("user_id", sa.Uuid(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.Column("about_id", sa.Uuid(), nullable=True),
        sa.Column("deadline", sa.Date(), nullable=True),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("next_attempt_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["user_id"], ["users.id"], name=op.f("mails_user_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("mails_pkey")),
    )
    op.create_index(op.f("mails_expires_at_id_idx"), "mails", ["expires_at", "id"])
    op.create_index(op.f("mails_user_id_idx"), "mails", ["user_id"])
    op.create_table(
        "password_resets",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("user_id", sa.Uuid(), nullable=False),
        sa.Column("token_digest", sa.Text(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["user_id"], ["users.id"], name=op.f("password_resets_user_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("password_resets_pkey")),
        sa.UniqueConstraint("token_digest", name=op.f("password_resets_token_digest_key")),
    )
    op.create_index(op.f("password_resets_user_id_idx"), "password_resets", ["user_id"])
    op.create_table(
        "sessions",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("user_id", sa.Uuid(), nullable=True),
        sa.Column("client_id", sa.Text(), nullable=True),
        sa.Column("scopes", postgresql.ARRAY(sa.Text()), nullable=False),
        sa.Column("family_digest", sa.Text(), nullable=True),
        sa.Column("refresh_digest", sa.Text(), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["client_id"],
            ["clients.client_id"],
            name=op.f("sessions_client_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["user_id"], ["users.id"], name=op.f("sessions_user_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("sessions_pkey")),
    )
    op.create_index(op.f("sessions_expires_at_idx"), "sessions", ["expires_at"])
    op.create_index(op.f("sessions_family_digest_idx"), "sessions", ["family_digest"], unique=True)
    op.create_index(op.f("sessions_user_id_idx"), "sessions", ["user_id"])
    op.create_table(
        "stock",
        sa.Column("book_id", sa.Uuid(), nullable=False),
        sa.Column("total", sa.Integer(), nullable=False),
        sa.Column("available", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["book_id"], ["books.id"], name=op.f("stock_book_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("book_id", name=op.f("stock_pkey")),
    )
    op.create_index(
        "stock_none_available_idx", "stock", ["book_id"], postgresql_where=sa.text("available = 0")
    )
    op.create_table(
        "authorization_codes",
        sa.Column("code_digest", sa.Text(), nullable=False),
        sa.Column("session_id", sa.Uuid(), nullable=False),
        sa.Column("redirect_uri", sa.Text(), nullable=True),
        sa.Column("code_challenge", sa.Text(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["session_id"],
            ["sessions.id"],
            name=op.f("authorization_codes_session_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("code_digest", name=op.f("authorization_codes_pkey")),
        sa.UniqueConstraint("session_id", name=op.f("authorization_codes_session_id_key")),
    )
    op.create_table(
        "borrowings",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("book_id", sa.Uuid(), nullable=False),
        sa.Column("copy_id", sa.Uuid(), nullable=False),
        sa.Column("user_id", sa.Uuid(), nullable=True),
        sa.Column("borrow_date", sa.Date(), nullable=False),
        sa.Column("due_date", sa.Date(), nullable=False),
        sa.Column("return_date", sa.Date(), nullable=True),
        sa.Column("lost_date", sa.Date(), nullable=True),
        sa.Column("renewal_count", sa.Integer(), nullable=False),
        sa.Column("reminder_preference", sa.String(40), nullable=False),
        sa.Column("condition_notes", sa.Text(), nullable=True),
        sa.Column("condition_on_return", sa.Text(), nullable=True),
        sa.Column("borrower_feedback", sa.Text(), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("updated_at", sa.DateTime(timezone=True), nullable=False),
        sa.CheckConstraint("due_date > borrow_date", name=op.f("borrowings_due_after_loan_check")),
        sa.CheckConstraint(
            "return_date >= borrow_date", name=op.f("borrowings_returned_after_loan_check")
        ),
        sa.CheckConstraint(
            "return_date IS NULL OR lost_date IS NULL", name=op.f("borrowings_closed_once_check")
        ),
        sa.ForeignKeyConstraint(["book_id"], ["books.id"], name=op.f("borrowings_book_id_fkey")),
        sa.ForeignKeyConstraint(["copy_id"], ["copies.id"], name=op.f("borrowings_copy_id_fkey")),
        sa.ForeignKeyConstraint(
            ["user_id"], ["users.id"], name=op.f("borrowings_user_id_fkey"), ondelete="SET NULL"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("borrowings_pkey")),
    )
    op.create_index(
        op.f("borrowings_book_id_borrow_date_id_idx"),
        "borrowings",
        ["book_id", "borrow_date", "id"],
    )
    op.create_index(op.f("borrowings_borrow_date_id_idx"), "borrowings", ["borrow_date", "id"])
    op.create_index(op.f("borrowings_copy_id_idx"), "borrowings", ["copy_id"])
    op.create_index(op.f("borrowings_due_date_id_idx"), "borrowings", ["due_date", "id"])
    op.create_index(
        op.f("borrowings_lost_date_idx"),
        "borrowings",
        ["lost_date"],
        postgresql_where=sa.text("lost_date IS NOT NULL"),
    )
    op.create_index(
        "borrowings_one_per_book",
        "borrowings",
        ["user_id", "book_id"],
        unique=True,
        postgresql_where=sa.text("return_date IS NULL AND lost_date IS NULL"),
    )
    op.create_index(
        "borrowings_one_per_copy",
        "borrowings",
        ["copy_id"],
        unique=True,
        postgresql_where=sa.text("return_date IS NULL AND lost_date IS NULL"),
    )
    op.create_index(
        "borrowings_open_by_borrow_date",
        "borrowings",
        ["borrow_date", "id"],
        postgresql_where=sa.text("return_date IS NULL AND lost_date IS NULL"),
    )
    op.create_index(
        "borrowings_open_by_due_date",
        "borrowings",
        ["due_date", "id"],
        postgresql_where=sa.text("return_date IS NULL AND lost_date IS NULL"),
    )
    op.create_index(op.f("borrowings_return_date_id_idx"), "borrowings", ["return_date", "id"])
    op.create_index(
        op.f("borrowings_user_id_borrow_date_id_idx"),
        "borrowings",
        ["user_id", "borrow_date", "id"],
    )
    op.create_table(
        "holds",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("ticket", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("book_id", sa.Uuid(), nullable=False),
        sa.Column("user_id", sa.Uuid(), nullable=True),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("copy_id", sa.Uuid(), nullable=True),
        sa.Column("pickup_by", sa.Date(), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["book_id"], ["books.id"], name=op.f("holds_book_id_fkey")),
        sa.ForeignKeyConstraint(["copy_id"], ["copies.id"], name=op.f("holds_copy_id_fkey")),
        sa.ForeignKeyConstraint(
            ["user_id"], ["users.id"], name=op.f("holds_user_id_fkey"), ondelete="SET NULL"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("holds_pkey")),
        sa.UniqueConstraint("ticket", name=op.f("holds_ticket_key")),
    )
    op.create_index(op.f("holds_book_id_ticket_idx"), "holds", ["book_id", "ticket"])
    op.create_index(op.f("holds_copy_id_idx"), "holds", ["copy_id"])
    op.create_index(
        "holds_one_per_book",
        "holds",
        ["book_id", "user_id"],
        unique=True,
        postgresql_where=sa.text("holds.status IN ('WAITING', 'READY')"),
    )
    op.create_index(
        "holds_one_per_copy",
        "holds",
        ["copy_id"],
        unique=True,
        postgresql_where=sa.text("status = 'READY'"),
    )
    op.create_index(op.f("holds_status_ticket_idx"), "holds", ["status", "ticket"])
    op.create_index(op.f("holds_user_id_ticket_idx"), "holds", ["user_id", "ticket"])
    op.create_table(
        "notifications",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("user_id", sa.Uuid(), nullable=False),
        sa.Column("book_id", sa.Uuid(), nullable=True),
        sa.Column("borrowing_id", sa.Uuid(), nullable=True),
        sa.Column("kind", sa.String(40), nullable=False),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["book_id"], ["books.id"], name=op.f("notifications_book_id_fkey"), ondelete="SET NULL"
        ),
        sa.ForeignKeyConstraint(
            ["borrowing_id"], ["borrowings.id"], name=op.f("notifications_borrowing_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["user_id"], ["users.id"], name=op.f("notifications_user_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("notifications_pkey")),
    )
    op.create_index(op.f("notifications_book_id_idx"), "notifications", ["book_id"])
    op.create_index(
        "notifications_one_per_loan_and_day",
        "notifications",
        ["borrowing_id", "day"],
        unique=True,
        postgresql_where=sa.text("borrowing_id IS NOT NULL"),
    )
    op.create_index(op.f("notifications_user_id_id_idx"), "notifications", ["user_id", "id"])
