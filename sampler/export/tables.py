"""CSV and JSON files."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from sampler.core.arrays import json_ready
from sampler.text import spreadsheet_safe

# A table: each column's values, under its name.
Columns = Mapping[str, Any]
_DECIMALS = {"x": 3, "y": 3, "lon": 7, "lat": 7}  # a millimetre; about a centimetre


def _as_text(column: str, value: Any) -> str:
    """A number as a CSV file holds it. One that is missing or not finite is left empty."""
    if value is None or (isinstance(value, float | np.floating) and not math.isfinite(value)):
        return ""
    if column in _DECIMALS:
        return f"{value:.{_DECIMALS[column]}f}"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _as_texts(column: str, values: Iterable[Any]) -> list[str]:
    """A column's values as text. Each distinct string is made safe for spreadsheets only once."""
    safe = cache(spreadsheet_safe)
    return [safe(value) if isinstance(value, str) else _as_text(column, value) for value in values]


def write_csv(path: Path, columns: Columns) -> None:
    """Write a CSV file in UTF-8, with the byte-order mark that Excel needs for non-ASCII text."""
    texts = [_as_texts(name, values) for name, values in columns.items()]
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow([spreadsheet_safe(name) for name in columns])
    writer.writerows(zip(*texts, strict=True))
    content = buffer.getvalue()
    path.write_bytes(content.encode("ascii" if content.isascii() else "utf-8-sig"))


def as_columns(rows: Sequence[Mapping[str, Any]], names: Sequence[str]) -> dict[str, list[Any]]:
    """The named columns of some rows, with None where a row lacks one."""
    return {name: [row.get(name) for row in rows] for name in names}


def write_json(path: Path, data: Any) -> None:
    """Write indented, strict JSON in UTF-8. NumPy's types become plain, and NaN becomes null."""
    text = json.dumps(json_ready(data), indent=2, ensure_ascii=False) + "\n"
    path.write_bytes(text.encode("utf-8", "replace"))
