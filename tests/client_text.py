"""Finds spec keys and flags in text that a client reads. Every test's output is checked."""

import json
import re
from functools import cache

from sampler import bundled


@cache
def _keys_and_flags():
    schema = json.loads(bundled.SCHEMA.read_text(encoding="utf-8"))
    blocks = [schema, *schema["$defs"].values()]
    keys = {key for block in blocks for key in block.get("properties", ())}
    dotted = rf"\b({'|'.join(schema['properties'])})\.({'|'.join(keys)})\b"
    with_underscores = rf"\b({'|'.join(key for key in keys if '_' in key)})\b(?!\.\w)"
    return re.compile(rf"`[^`]+`|(?<!\S)--[a-z]+|{dotted}|{with_underscores}")


def keys_in(data):
    """Each key or flag, with the words round it, in text or in a document's nested data."""
    if isinstance(data, str):
        found = _keys_and_flags().finditer(data)
        return [data[max(0, own.start() - 60) : own.end() + 30] for own in found]
    if isinstance(data, dict):
        if str(data.get("title")).endswith("Provenance"):
            return []
        data = list(data.values())
    if isinstance(data, list | tuple):
        return [key for item in data for key in keys_in(item)]
    return []
