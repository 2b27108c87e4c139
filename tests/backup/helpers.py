import json
from zipfile import ZipFile

from library_gql.backup import archive
from library_gql.backup.restoring import restore
from library_gql.database.connections import Database
from library_gql.database.migrations import all_tables

ODD_TITLE = 'Tab\there, "quotes", \\N, \\. and 紅樓夢 📚'
TABLES = "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"
STRUCTURE = """
    SELECT indexdef FROM pg_indexes WHERE schemaname = 'public'
    UNION ALL SELECT concat_ws(' ', conname, convalidated, pg_get_constraintdef(oid))
    FROM pg_constraint WHERE connamespace = 'public'::regnamespace
    UNION ALL SELECT concat_ws(' ', tgenabled, pg_get_triggerdef(oid))
    FROM pg_trigger WHERE NOT tgisinternal
    ORDER BY 1
"""


async def rows_of(url):
    """Every row of every table, read by other means than a backup's."""
    async with Database(url) as database:
        tables = {name for (name,) in await database.fetch(TABLES)}
        assert tables >= all_tables().tables.keys()
        return {
            name: sorted(repr(dict(row)) for row in await database.fetch(f'TABLE "{name}"'))
            for name in tables
        }


async def structure_of(url):
    async with Database(url) as database:
        return await database.fetch(STRUCTURE)


async def restore_from(path, library, **options):
    with archive.reading(path) as checked:
        return await restore(library, checked, **options)


def rewrite(path, change):
    """Let `change(manifest, parts)` edit a backup, which stays a sound ZIP archive."""
    with ZipFile(path) as zip:
        parts = {name: zip.read(name) for name in zip.namelist()}
    manifest = json.loads(parts.pop("manifest.json"))
    change(manifest, parts)
    with ZipFile(path, "w") as zip:
        for name, content in {**parts, "manifest.json": json.dumps(manifest)}.items():
            zip.writestr(name, content)
