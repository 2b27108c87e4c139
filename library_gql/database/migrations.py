"""Brings a database up to the tables this version needs."""

from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, MetaData, func, select

from library_gql.database.advisory import MIGRATING
from library_gql.database.connections import Database
from library_gql.database.tables import Table
from library_gql.errors import StartupError
from library_gql.ids import new_id

OLDEST_POSTGRESQL = 15


def all_tables() -> MetaData:
    """The tables of every subject, which each declares in its models.py."""
    for models in sorted(Path(__file__).parents[1].glob("*/models.py")):
        import_module(f"library_gql.{models.parent.name}.models")
    return Table.metadata


def is_ours(name: str | None, kind: str, _parents: object) -> bool:
    """The job library declares its own tables."""
    return not (kind == "table" and str(name).startswith("pgqueuer"))


def alembic_config(connection: Connection | None = None) -> Config:
    # A wheel carries the scripts inside the package; a checkout has them at its top.
    here = Path(__file__).parent
    scripts = here / "alembic" if (here / "alembic").is_dir() else here.parents[1] / "alembic"
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(scripts).replace("%", "%%"))
    return config


def known_revisions() -> set[str]:
    scripts = ScriptDirectory.from_config(alembic_config()).walk_revisions()
    return {script.revision for script in scripts}


async def migrate(database: Database, revision: str = "head") -> None:
    await _check_sessions(database)
    async with database.engine.begin() as connection:
        await connection.run_sync(upgrade, revision)


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Migrate within the caller's transaction. Commands that start at once take turns."""
    _check_server(connection)
    connection.execute(select(func.pg_advisory_xact_lock(*MIGRATING)))
    current = MigrationContext.configure(connection).get_current_revision()
    if current is not None and current not in known_revisions():
        raise StartupError(
            f"The database was written by a newer library-gql (revision {current}). "
            "Upgrade this installation; nothing was changed."
        )
    command.upgrade(alembic_config(connection), revision)


async def _check_sessions(database: Database) -> None:
    """Settings, locks and LISTEN need a session that one connection has to itself."""
    mark = new_id()
    has_mark = f"SELECT WHERE current_setting('library.mark', true) = '{mark}'"
    with ExitStack() as stack:
        stack.callback((other := await database.connect()).terminate)
        stack.callback((marked := await database.connect()).terminate)
        await marked.execute(f"SET library.mark = '{mark}'")
        seen = await marked.execute(has_mark), await other.execute(has_mark)
    if seen != ("SELECT 1", "SELECT 0"):
        raise StartupError(
            "LIBRARY_DATABASE_URL leads to a pooler in transaction mode. "
            "Use its session mode, or connect to PostgreSQL directly."
        )


def _check_server(connection: Connection) -> None:
    version = int((connection.dialect.server_version_info or (0,))[0])
    if version < OLDEST_POSTGRESQL:
        raise StartupError(f"PostgreSQL {OLDEST_POSTGRESQL} or later is needed; this is {version}.")
    if (encoding := connection.scalar(select(func.current_setting("server_encoding")))) != "UTF8":
        raise StartupError(f"The database's encoding must be UTF8; it is {encoding}.")
