from pathlib import Path

from graphql import build_schema

SAVED = Path(__file__).parents[2] / "schema.graphql"


def test_the_saved_schema_is_current(commands):
    printed = commands.run("schema").stdout
    assert printed == SAVED.read_text(), "run `library-gql schema > schema.graphql`"


def test_everything_is_described():
    def parts(path, part):
        yield path, part
        for group in ("fields", "args", "values"):
            for name, child in getattr(part, group, {}).items():
                yield from parts(f"{path}.{name}", child)

    types = build_schema(SAVED.read_text()).type_map
    everything = [part for name in types if name[0] != "_" for part in parts(name, types[name])]
    assert len(everything) > 500
    assert [path for path, part in everything if not part.description] == []
