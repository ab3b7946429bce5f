"""Rewrites the files that are generated from the spec models: `make generated`."""

import json
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import Any

from sampler.spec.base import WITH_A_UNIT, Model
from sampler.spec.designs import METHODS, DesignOptions
from sampler.spec.inputs import LayerSource, Points, TableKeys, Vector
from sampler.spec.maps import MAP_METHODS, MapOptions
from sampler.spec.schema import schema_text

ROOT = Path(__file__).resolve().parent.parent
Schema = dict[str, Any]

INTRO = """# Spec reference

<!-- Generated from the models in sampler/spec by `make generated`. Edit those, not this. -->

A spec is one YAML file. Paths are relative to it. A bare length is in metres and a bare area in
hectares, unless its key says otherwise; either may carry a unit instead, as in `50 ft` or `2.5 ac`.
Unknown and repeated keys are errors, and nothing in a spec is ever evaluated. Where a list is
expected, a single value is accepted, and a block that has a `path` may be given as just that path.
The [glossary](glossary.md) explains the terms.
"""
_TYPE_NAMES = {
    "string": "text",
    "integer": "whole number",
    "boolean": "true or false",
    "number": "number",
}
_BOUND_SIGNS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}
# A bound of this size or more only guards against nonsense, and is not shown.
_HUGE_BOUND = 1e6
# The models whose keys other blocks inherit. Each comes before any model that it derives from.
_SHARED_MODELS: tuple[type[Model], ...] = (Points, LayerSource, TableKeys, Vector)
# A key that this many methods take in the same way is described only once.
_METHODS_THAT_SHARE_A_KEY = 3
_COLUMNS = ("Key", "Value", "Default", "Meaning")


def _value_in_words(schema: Schema) -> str:
    """What a key takes, for the Value column. A block is a link to its own table."""
    if "discriminator" in schema:
        is_map = MAP_METHODS.keys() == schema["discriminator"]["mapping"].keys()
        return "[a map](#mapping-methods)" if is_map else "[a design](#design-methods)"
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2].removesuffix("Options")
        return f"[{name}](#{name.lower()})"
    if alternatives := schema.get("anyOf") or schema.get("oneOf"):
        return _alternatives_in_words(alternatives)
    if "enum" in schema or "const" in schema:
        words = schema.get("enum") or [schema["const"]]
        return ", ".join(f"`{word}`" for word in words)
    if schema.get("title") == WITH_A_UNIT:
        return WITH_A_UNIT
    kind = schema.get("type", "value")
    if kind == "array":
        # A position is the only list that has a fixed length, and so no `items`.
        return f"list of {_value_in_words(schema['items'])}" if "items" in schema else "[lon, lat]"
    if kind == "object":
        entry = schema.get("additionalProperties")
        return f"name: {_value_in_words(entry)}" if isinstance(entry, dict) else "block"
    # Only a CRS has a list of types: text, or a bare EPSG number.
    name = "text" if isinstance(kind, list) else _TYPE_NAMES.get(kind, kind)
    return " ".join([name, *_bounds(schema)])


def _alternatives_in_words(alternatives: list[Schema]) -> str:
    """The choices joined by "or", without the two short forms that `INTRO` explains."""
    choices = [_value_in_words(schema) for schema in alternatives if schema.get("type") != "null"]
    choices = [choice for choice in choices if f"list of {choice}" not in choices]
    if choices[-1] == f"list of {' or '.join(choices[:-1])}":
        return choices[-1]
    links_to_a_block = any("](" in choice for choice in choices)
    if links_to_a_block:
        choices = [choice for choice in choices if choice not in ("text", "list of text")]
    return " or ".join(dict.fromkeys(choices))


def _bounds(schema: Schema) -> list[str]:
    return [
        f"{sign} {schema[bound]:,g}"
        for bound, sign in _BOUND_SIGNS.items()
        if bound in schema and abs(schema[bound]) < _HUGE_BOUND
    ]


def _default_in_words(schema: Schema) -> str:
    """A key's default as YAML, or nothing if it is empty or a whole block."""
    default = schema.get("default")
    if default in (None, "", []) or isinstance(default, dict):
        return ""
    without_quotes = json.dumps(default).replace('"', "")
    return f"`{without_quotes}`"


def _rows(block: Schema) -> dict[str, str]:
    """The table row of each key of a block."""
    rows = {}
    for key, schema in block["properties"].items():
        if schema.get("deprecated"):
            continue
        default = "required" if key in block.get("required", ()) else _default_in_words(schema)
        meaning = schema.get("description", "")
        rows[key] = f"| `{key}` | {_value_in_words(schema)} | {default} | {meaning} |"
    return rows


def _without(rows: dict[str, str], described_elsewhere: Collection[str]) -> dict[str, str]:
    return {key: row for key, row in rows.items() if row not in described_elsewhere}


def _table(rows: Collection[str], columns: tuple[str, ...] = _COLUMNS) -> list[str]:
    if not rows:
        return []
    return [f"| {' | '.join(columns)} |", "|---" * len(columns) + "|", *rows, ""]


def _subclasses(base: type[Model]) -> dict[str, type[Model]]:
    """The base and all the models that derive from it, by name."""
    models = {base.__name__: base}
    for child in base.__subclasses__():
        models |= _subclasses(child)
    return models


def _shared_bases(model: type[Model]) -> list[type[Model]]:
    """The nearest of `_SHARED_MODELS` that the model derives from."""
    bases: list[type[Model]] = []
    for shared in _SHARED_MODELS:
        is_covered = any(issubclass(base, shared) for base in bases)
        if model is not shared and issubclass(model, shared) and not is_covered:
            bases.append(shared)
    return bases


def _own_rows(model: type[Model], block: Schema) -> dict[str, str]:
    """The rows of a block, less those that it inherits unchanged from a shared model."""
    rows = _rows(block)
    for base in _shared_bases(model):
        rows = _without(rows, _rows(base.model_json_schema()).values())
    return rows


def _introduction(model: type[Model], block: Schema) -> str:
    """A block's description, with links to the keys that it inherits."""
    links = [f"[{base.__name__}](#{base.__name__.lower()})" for base in _shared_bases(model)]
    inherited = f" It also takes the keys of {' and '.join(links)}." if links else ""
    return f"{block['description']}{inherited}"


def _methods(kind: str, common: Schema, models: dict[str, Any], blocks: Schema) -> list[str]:
    """The keys of all methods, of several, and then of each. Their `blocks` are removed."""
    common_rows = _rows(common)
    own_blocks = {method: blocks.pop(model.__name__) for method, model in models.items()}
    own_rows = {}
    methods_of_row = defaultdict(list)
    for method, block in own_blocks.items():
        own_rows[method] = _without(_own_rows(models[method], block), common_rows.values())
        del own_rows[method]["method"]  # the heading names it
        for row in own_rows[method].values():
            methods_of_row[row].append(f"`{method}`")
    shared_rows = {
        row: f"{row} {', '.join(methods)} |"
        for row, methods in methods_of_row.items()
        if len(methods) >= _METHODS_THAT_SHARE_A_KEY
    }
    heading = f"Keys of several {kind.lower()} methods"
    lines = [f"## {kind} methods", "", common["description"], "", *_table(common_rows.values())]
    lines += [f"### {heading}", "", *_table(shared_rows.values(), (*_COLUMNS, "Methods"))]
    for method, block in own_blocks.items():
        introduction = _introduction(models[method], block)
        if keys := [f"`{key}`" for key, row in own_rows[method].items() if row in shared_rows]:
            introduction += f" See also [{', '.join(keys)}](#{heading.lower().replace(' ', '-')})."
        lines += [f"### `{method}`", "", introduction, ""]
        lines += _table(_without(own_rows[method], shared_rows).values())
    return lines


def _common_map_schema() -> Schema:
    """The keys that all mapping methods share, with the defaults that a user meets."""
    common = MapOptions.model_json_schema()
    common["required"] = []
    common["properties"]["method"]["default"] = "kriging"
    del common["properties"]["validation"]  # its default differs by method
    return common


def _blocks(title: str, blocks: Schema) -> list[str]:
    models = _subclasses(Model)
    lines = [f"## {title}", ""]
    for name, block in blocks.items():
        lines += [f"### {name.removesuffix('Options')}", "", _introduction(models[name], block), ""]
        lines += _table(_own_rows(models[name], block).values())
    return lines


def reference() -> str:
    """The text of `docs/spec.md`: the top level, the methods, and then every other block."""
    schema = json.loads(schema_text())
    shared = {model.__name__: model.model_json_schema() for model in reversed(_SHARED_MODELS)}
    blocks = {name: block for name, block in schema["$defs"].items() if name not in shared}
    lines = [INTRO, "## Top level", "", *_table(_rows(schema).values())]
    lines += _methods("Design", DesignOptions.model_json_schema(), METHODS, blocks)
    lines += _methods("Mapping", _common_map_schema(), MAP_METHODS, blocks)
    lines += _blocks("Reading files", shared)
    lines += _blocks("Blocks", blocks)
    return "\n".join(lines)


def generated() -> dict[Path, str]:
    """The text that each generated file should hold. A test compares the files with it."""
    return {
        ROOT / "schemas" / "spec.schema.json": schema_text(),
        ROOT / "docs" / "spec.md": reference(),
    }


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8", newline="\n")
