"""Writing a backup while the library stays open."""

from importlib.metadata import version
from pathlib import Path

from library_gql import clock
from library_gql.backup import archive
from library_gql.backup.archive import FORMAT, Manifest, TablePart, Writer, table_path
from library_gql.backup.contents import REVISION_TABLE, Contents, opened
from library_gql.library import Library


async def back_up(library: Library, path: Path) -> tuple[Manifest, list[str]]:
    """Everything as it was at one moment."""
    with archive.writing(path) as writer:
        async with opened(
            library.database, "ISOLATION LEVEL REPEATABLE READ, READ ONLY"
        ) as contents:
            # Before the snapshot is taken: no migration or restore can then commit behind it.
            await contents.lock([REVISION_TABLE], "SHARE")
            tables = [name for name in await contents.tables() if name != REVISION_TABLE]
            manifest = Manifest(
                format=FORMAT,
                program=f"library-gql {version('library-gql')}",
                revision=await contents.revision(),
                created_at=clock.now(),
                sequences=await contents.sequences(),
                files={},
                tables={name: await _save_table(contents, writer, name) for name in tables},
            )
        writer.finish(manifest)
    return manifest, []


async def _save_table(contents: Contents, writer: Writer, name: str) -> TablePart:
    columns = await contents.columns(name)
    with writer.adding(table_path(name), compress=True) as entry:
        status = await contents.driver.copy_from_table(name, columns=columns, output=entry.write)
    return TablePart(**entry.part().model_dump(), columns=columns, rows=int(status.split()[-1]))
