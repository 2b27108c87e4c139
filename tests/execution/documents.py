"""Seeded, valid, varied documents for any schema, and a way to compare two results of one."""

import asyncio
import json
from random import Random
from unittest.mock import patch

import orjson
from graphql import (
    GraphQLBoolean,
    GraphQLNonNull,
    get_named_type,
    get_nullable_type,
    is_abstract_type,
    is_enum_type,
    is_input_object_type,
    is_leaf_type,
    is_list_type,
    is_non_null_type,
    is_required_argument,
)

SAMPLES = {
    "Int": [0, 1, 2, 3, 5],
    "Float": [0.25, 2],
    "String": ["", "a", 'é "b"'],
    "ID": ["1", 2],
    "Boolean": [True, False],
    "Date": ["2024-02-29"],
    "DateTime": ["2024-02-29T12:00:00+00:00"],
    "Decimal": ["1.50"],
}


def generate(schema, seed, *, kind="query", depth=4, samples=None, leave_out=()):
    """A document and its variables, for a graphql-core schema.

    `samples` lists values to draw from, by scalar name or by the name of an argument or input
    field; the latter wins. `leave_out` has such names too, and fields as "Type.field".
    """
    writer = _Writer(schema, Random(seed), SAMPLES | (samples or {}), set(leave_out))
    selection = writer.selection(getattr(schema, f"{kind}_type"), depth)
    definitions = f"({', '.join(writer.definitions)})" if writer.definitions else ""
    fragments = [text for _, _, _, text in writer.fragments]
    return "\n".join([f"{kind} Generated{definitions} {selection}", *fragments]), writer.variables


def without_cancelling():
    """A context manager that makes the stock executor a sound oracle for a schema with loaders.

    When a non-null field fails, it cancels the fields beside it, and with them a loader's future
    that another branch may share. That branch then ends the whole request in CancelledError.
    """
    return patch("graphql.execution.executor.gather_with_cancel", asyncio.gather)


def outcome(result):
    """What must agree between executors, whatever the timing: the data and the nulls' causes.

    The stock executor's list of errors depends on timing in one place: beneath a value that a
    non-null failure turns to null. It reports the failures that came first by the clock and
    drops the rest, where ours reports those that come first in the document. So each
    path is cut at the null that it ends in or lies beneath; all other paths are compared whole.
    """
    nulls = {_cut_at_null(result.data, error.path) for error in result.errors or ()}
    return orjson.dumps(result.data), nulls  # as text, so that key order counts


def _cut_at_null(data, path):
    for length, key in enumerate(path):
        if data is None:
            return tuple(path[:length])
        data = data[key]
    assert data is None, f"an error at {path} beside a value"
    return tuple(path)


class _Writer:
    def __init__(self, schema, random, samples, leave_out):
        self.schema = schema
        self.random = random
        self.samples = samples
        self.leave_out = leave_out
        self.definitions = []
        self.variables = {}
        self.fragments = []  # (name, type, depth, text), finished ones only, so there is no cycle
        self.switches = []
        # A response key means one call throughout the document, so any two fields can merge.
        self.calls = {}

    def chance(self, probability):
        return self.random.random() < probability

    def selection(self, type_, depth):
        parts = [self.part(type_, depth) for _ in range(self.random.randint(1, 4))]
        return "{ " + " ".join(parts) + " }"

    def part(self, type_, depth):
        if depth and self.chance(0.6 if is_abstract_type(type_) else 0.15):
            return self.fragment(type_, depth - self.chance(0.7))
        fields = {
            name: field
            for name, field in getattr(type_, "fields", {}).items()
            if f"{type_}.{name}" not in self.leave_out
        }
        leaves = [name for name in fields if is_leaf_type(get_named_type(fields[name].type))]
        branches = [name for name in fields if name not in leaves] if depth else []
        names = branches if branches and (not leaves or self.chance(0.55)) else leaves
        if not names or self.chance(0.05):
            return "__typename" + self.directives()
        name = self.random.choice(names)
        return self.field(name, fields[name], depth)

    def field(self, name, field, depth):
        signature = name, str(field.type), tuple(field.args)
        known = [key for key, (other, _) in self.calls.items() if other == signature]
        if known and self.chance(0.7):
            key = self.random.choice(known)
        else:
            key = f"{name}{len(self.calls)}" if name in self.calls or self.chance(0.1) else name
            self.calls[key] = signature, name + self.arguments(field)
        call = ("" if key == name else f"{key}: ") + self.calls[key][1]
        inner = get_named_type(field.type)
        selection = "" if is_leaf_type(inner) else " " + self.selection(inner, depth - 1)
        return call + self.directives() + selection

    def fragment(self, type_, depth):
        objects = self.schema.get_possible_types(type_) if is_abstract_type(type_) else [type_]
        chosen = self.random.choice(objects)
        conditions = [type_, chosen, chosen, *chosen.interfaces]
        written = [name for name, on, d, _ in self.fragments if on in conditions and d <= depth]
        if written and self.chance(0.5):
            return f"...{self.random.choice(written)}{self.directives()}"
        on = self.random.choice(conditions)
        selection = self.selection(on, depth)
        if self.chance(0.5):
            condition = "" if on is type_ and self.chance(0.5) else f" on {on}"
            return f"...{condition}{self.directives()} {selection}"
        name = f"F{len(self.fragments)}"
        self.fragments.append((name, on, depth, f"fragment {name} on {on} {selection}"))
        return f"...{name}{self.directives()}"

    def directives(self):
        names = [name for name in ("skip", "include") if self.chance(0.08)]
        return "".join(f" @{name}(if: {self.switch()})" for name in names)

    def switch(self):
        if self.chance(0.3):
            return self.random.choice(["true", "false"])
        if not self.switches or self.chance(0.5):
            self.switches.append(self.variable("if", GraphQLNonNull(GraphQLBoolean)))
            return self.switches[-1]
        return self.random.choice(self.switches)

    def arguments(self, field):
        given = [f"{name}: {self.literal(name, type_)}" for name, type_ in self.some(field.args)]
        return f"({', '.join(given)})" if given else ""

    def some(self, inputs):
        """All the required arguments or input fields, and a few others."""
        share = min(0.5, 1.5 / len(inputs)) if inputs else 0
        return [
            (name, input_.type)
            for name, input_ in inputs.items()
            if is_required_argument(input_) or (name not in self.leave_out and self.chance(share))
        ]

    def variable(self, name, type_):
        variable = f"v{len(self.definitions)}"
        has_default = self.chance(0.25)
        default = f" = {self.literal(name, type_, constant=True)}" if has_default else ""
        self.definitions.append(f"${variable}: {type_}{default}")
        if (is_non_null_type(type_) and not has_default) or self.chance(0.7):
            self.variables[variable] = self.value(name, type_)
        return f"${variable}"

    def literal(self, name, type_, constant=False):
        if not constant and self.chance(0.4):
            return self.variable(name, type_)
        inner = get_nullable_type(type_)
        if inner is type_ and self.chance(0.1):
            return "null"
        if is_list_type(inner):
            count = self.random.randint(0, 2)
            items = [self.literal(name, inner.of_type, constant) for _ in range(count)]
            return f"[{', '.join(items)}]"
        if is_input_object_type(inner):
            fields = [f"{n}: {self.literal(n, t, constant)}" for n, t in self.some(inner.fields)]
            return "{" + ", ".join(fields) + "}"
        value = self.leaf(name, inner)
        return value if is_enum_type(inner) else json.dumps(value)

    def value(self, name, type_):
        inner = get_nullable_type(type_)
        if inner is type_ and self.chance(0.1):
            return None
        if is_list_type(inner):
            items = [self.value(name, inner.of_type) for _ in range(self.random.randint(0, 2))]
            return items[0] if len(items) == 1 and items[0] and self.chance(0.5) else items
        if is_input_object_type(inner):
            return {n: self.value(n, t) for n, t in self.some(inner.fields)}
        return self.leaf(name, inner)

    def leaf(self, name, type_):
        usual = list(type_.values) if is_enum_type(type_) else self.samples.get(type_.name)
        return self.random.choice(self.samples.get(name, usual))
