"""The names that a raster gives its class codes: category names, or an attribute table."""

import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import rasterio.shutil
from rasterio.errors import RasterioError
from rasterio.io import MemoryFile

CLASS_TAG = "SAMPLER_CLASS_"  # and the code
# GDAL's numbers for a column of text, and for the uses of a column.
_TEXT_TYPE = "2"
_GENERAL_USAGE = "0"
_NAME_USAGE = "2"
_LOWEST_USAGE = "3"
_HIGHEST_USAGE = "4"
_VALUE_USAGE = "5"
_TALLY_HEADING = re.compile(r"(?i)count|pixel|hist|area|^(red|green|blue|alpha|opacity)$")
_NAME_HEADING = re.compile(r"(?i)name|class|label|desc|categ|legend")
_NOT_TEXT_KINDS = "iufbM"  # numpy's letters for integers, floats, booleans and dates


class _Column(NamedTuple):
    """A column of a raster attribute table."""

    heading: str
    usage: str
    is_text: bool
    cells: list[str]

    @property
    def numbers(self) -> list[float] | None:
        """The cells as numbers, or None if any cell is not a number."""
        try:
            return [float(cell) for cell in self.cells]
        except ValueError:
            return None


def class_names(dataset: Any, band: int, path: Path) -> dict[float, str]:
    """The name of each class code.

    Codes that share a name stay apart, as `forest (41)` and `forest (42)`.
    """
    names = _known_to_gdal(dataset, band) or _arcgis_table(path.with_name(f"{path.name}.vat.dbf"))
    names = names or _in_the_metadata(dataset, band)
    names = {code: name.strip() for code, name in names.items() if name.strip()}
    return told_apart(names)


def told_apart(names: dict[float, str]) -> dict[float, str]:
    """The class names, with the code added to any name that several codes share."""
    uses = Counter(name.casefold() for name in names.values())
    return {
        code: name if uses[name.casefold()] == 1 else f"{name} ({code:g})"
        for code, name in names.items()
    }


def _in_the_metadata(dataset: Any, band: int) -> dict[float, str]:
    """The class names in the band's tags, where a fetched layer keeps them.

    A GeoTIFF would need a side file for category names.
    """
    tags = dataset.tags(band)
    codes = {key: key.removeprefix(CLASS_TAG) for key in tags if key.startswith(CLASS_TAG)}
    return {float(code): tags[key] for key, code in codes.items() if code.isdecimal()}


def _known_to_gdal(dataset: Any, band: int) -> dict[float, str]:
    """The band's category names, or else those in its attribute table.

    rasterio has no call for these, but GDAL writes them into a virtual copy of the file.
    """
    try:
        with MemoryFile(ext=".vrt") as memory:
            rasterio.shutil.copy(dataset, memory.name, driver="VRT")
            root = ElementTree.fromstring(memory.read().decode(errors="replace"))
    except (RasterioError, ElementTree.ParseError):
        return {}
    band_element = root.findall("VRTRasterBand")[band - 1]
    categories = band_element.iterfind("CategoryNames/Category")
    names = {float(code): name.text for code, name in enumerate(categories) if name.text}
    if names:
        return names
    table = band_element.find("GDALRasterAttributeTable")
    return {} if table is None else _attribute_table(table)


def _attribute_table(table: ElementTree.Element) -> dict[float, str]:
    """The names in GDAL's table; none if its rows stand for ranges of values."""
    rows = [[cell.text or "" for cell in row] for row in table.iterfind("Row")]
    columns = [
        _Column(
            heading=field.findtext("Name", ""),
            usage=field.findtext("Usage", _GENERAL_USAGE),
            is_text=field.findtext("Type") == _TEXT_TYPE,
            cells=[row[number] for row in rows],
        )
        for number, field in enumerate(table.iterfind("FieldDefn"))
    ]
    numbers_by_usage = {column.usage: column.numbers for column in columns}
    if numbers_by_usage.get(_LOWEST_USAGE) != numbers_by_usage.get(_HIGHEST_USAGE):
        return {}
    of_codes = _column_of_codes(columns, has_numbered_rows="Row0Min" in table.attrib)
    row_numbers = [float(table.get("Row0Min", 0)) + number for number in range(len(rows))]
    text_columns = {
        "name" if column.usage == _NAME_USAGE else column.heading: column.cells
        for column in columns
        if column.is_text and column is not of_codes
    }
    return _pair_up((of_codes and of_codes.numbers) or row_numbers, text_columns)


def _column_of_codes(columns: list[_Column], has_numbered_rows: bool) -> _Column | None:
    """The column marked as holding the codes; else the first, where R's terra puts them."""
    for column in columns:
        says_so = column.usage in (_VALUE_USAGE, _LOWEST_USAGE)
        if (says_so or column.heading.casefold() == "value") and column.numbers:
            return column
    if has_numbered_rows or not columns:
        return None
    first = columns[0]
    is_general = first.usage == _GENERAL_USAGE and not _TALLY_HEADING.search(first.heading)
    are_distinct = len(set(first.cells)) == len(first.cells)
    return first if is_general and are_distinct and not first.is_text else None


def _arcgis_table(path: Path) -> dict[float, str]:
    """The names in the .vat.dbf file that ArcGIS writes beside a raster, if it can be read."""
    if not path.is_file():
        return {}
    import pyogrio

    try:
        table = pyogrio.read_dataframe(path, read_geometry=False)
    except (RuntimeError, OSError, ValueError):
        return {}
    columns = {str(heading).casefold(): table[heading] for heading in table.columns}
    if "value" not in columns:
        return {}
    text_columns = {
        heading: column.fillna("").tolist()
        for heading, column in columns.items()
        if column.dtype.kind not in _NOT_TEXT_KINDS
    }
    return _pair_up(columns["value"].astype(float).tolist(), text_columns)


def _pair_up(codes: list[float], text_columns: dict[str, list[str]]) -> dict[float, str]:
    """Each code's text in the column whose heading says that it holds names, else in the first."""
    if not text_columns:
        return {}
    likely = [heading for heading in text_columns if _NAME_HEADING.search(heading)]
    if "name" in text_columns:
        chosen = "name"
    elif likely:
        chosen = likely[0]
    else:
        chosen = next(iter(text_columns))
    return dict(zip(codes, text_columns[chosen], strict=True))
