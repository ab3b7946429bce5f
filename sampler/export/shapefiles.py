"""Zipped shapefiles in WGS 84, which is what farm software loads."""

import errno
import re
import tempfile
import unicodedata
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from sampler.files.coordinates.crs import WGS84

_LONGEST_NAME = 10  # characters, in a dBASE table
_LONGEST_TEXT = 254  # bytes
_DBF_DATE = "2000-01-01"  # so that the same content gives the same file


def short_names(names: Iterable[str]) -> list[str]:
    """Distinct names of up to ten plain letters, digits and underscores.

    >>> short_names(["Phosphorus 0-10", "Phosphorus 10-30", "pH", "有机质", "2024"])
    ['Phosphorus', 'Phosphor_2', 'pH', 'value', 'v2024']
    """
    taken = {"geometry"}
    shortened = []
    for name in names:
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        plain = re.sub(r"\W+", "_", plain).strip("_") or "value"
        plain = f"v{plain}" if plain[0].isdigit() else plain
        short = plain[:_LONGEST_NAME]
        number = 1
        while short.casefold() in taken:
            number += 1
            short = f"{plain[: _LONGEST_NAME - 1 - len(str(number))]}_{number}"
        taken.add(short.casefold())
        shortened.append(short)
    return shortened


def write_zipped_shapefile(path: Path, frame: Any) -> None:
    """Write a GeoDataFrame as a zipped shapefile, with its columns under their `short_names`."""
    names = [name for name in frame.columns if name != frame.geometry.name]
    frame = frame[~frame.geometry.is_empty].to_crs(WGS84)
    for name in names:
        if frame[name].dtype.kind not in "fiu":
            frame[name] = [_within_the_limit(text) for text in frame[name].fillna("")]
    frame = frame.rename(columns=dict(zip(names, short_names(names), strict=True)))
    with tempfile.TemporaryDirectory() as scratch:
        try:
            options = {"DBF_DATE_LAST_UPDATE": _DBF_DATE}
            frame.to_file(
                Path(scratch) / f"{path.stem}.shp", encoding="UTF-8", layer_options=options
            )
        except RuntimeError as error:  # all that pyogrio says when the file system fails
            raise OSError(errno.EIO, "the shapefile could not be built", str(path)) from error
        with zipfile.ZipFile(path, "w") as archive:
            for part in sorted(Path(scratch).iterdir()):
                archive.writestr(
                    zipfile.ZipInfo(part.name), part.read_bytes(), zipfile.ZIP_DEFLATED
                )


def _within_the_limit(text: str) -> str:
    return text.encode(errors="replace")[:_LONGEST_TEXT].decode(errors="ignore")
