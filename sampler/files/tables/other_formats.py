"""Formats of results that are recognised but not read, each with what to export instead."""

import re
from pathlib import Path

from sampler.errors import InputError

_HEAD_BYTES = 200_000
_MODUS_KEYS = re.compile(rb'"(EventSamples|SoilSamples?|NutrientResults|ModusTestID)"|vnd\.modus')


def refuse_ags(head: list[list[str]], name: str) -> None:
    """Raise `InputError` if these first rows are of an AGS file, as text or as a workbook."""
    first_cells = {row[0] for row in head}
    is_ags4 = "HEADING" in first_cells and len(first_cells & {"GROUP", "UNIT", "TYPE", "DATA"}) > 1
    is_ags3 = any(re.fullmatch(r"\*\*[A-Z]{4}", cell) for cell in first_cells)
    if is_ags4 or is_ags3:
        raise InputError(
            f"{name} is an {'AGS4' if is_ags4 else 'AGS 3'} file, which sampler does not read; "
            "export its results (the group ERES or GCHM) as a CSV file with a row for each sample "
            "and analyte, and its locations (LOCA) as a second one for `positions`"
        )


def refuse_modus_json(path: Path, name: str) -> None:
    """Raise `InputError` if the file is MODUS JSON, which would be taken for broken GeoJSON."""
    if path.suffix.lower() != ".json" or not path.is_file():
        return
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES).replace(b"\0", b"")
    except OSError:  # its reader will say why
        return
    if _MODUS_KEYS.search(head) and b"FeatureCollection" not in head:
        raise InputError(
            f"{name} is MODUS JSON, which sampler does not read; export the results as MODUS XML "
            "or as a CSV file"
        )
