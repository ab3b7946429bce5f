"""A fetched layer on disk: a GeoTIFF, and beside it a record of its source and checksum."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ValidationError, field_serializer
from rasterio.io import MemoryFile
from rasterio.windows import Window

from sampler.files.paths import file_names, rename, sha256
from sampler.files.rasters.class_names import CLASS_TAG
from sampler.files.staging import write_failure
from sampler.notices import Notice
from sampler.open_data.extent import FetchArea
from sampler.open_data.source import Source
from sampler.spec.locations import data_folder
from sampler.spec.model import Spec


class LayerRecord(BaseModel):
    """Where a layer came from. `boxes`, `outline` and `stride` say what ground it was fetched for.

    `request` has the spec's keys, and `read` the tiles or the scenes. `warnings` are the
    `notices` as text. Older records have only the text.
    """

    format: Literal[1] = 1
    request: dict[str, Any]
    url: str
    fetched: date
    sha256: str
    account: str
    credit: str
    notice: str
    warnings: list[str]
    notices: list[Notice] = []
    read: dict[str, Any]
    stride: int
    outline: str
    boxes: list[tuple[float, float, float, float]]

    @field_serializer("notices")
    def _as_records(self, notices: list[Notice]) -> list[dict[str, Any]]:
        return [notice.record() for notice in notices]

    def all_notices(self) -> list[Notice]:
        """The notices from when the layer was fetched, also if the record has only their text.

        Such text may name spec keys, so it goes to the author, and readers get a general caveat.
        """
        if self.notices or not self.warnings:
            return self.notices
        caveat = "problems were noted when this layer was fetched, which may affect its values."
        for_author = [Notice("fetched-layer-warning", text, "author") for text in self.warnings]
        return [Notice("fetched-layer-doubtful", caveat), *for_author]

    def serves(self, source: Source, extent: FetchArea) -> bool:
        """Whether the layer is what a source would fetch, at least as fine and as wide."""
        is_the_same = self.request == source.options.request()
        is_fine_enough = self.stride <= source.stride
        return is_the_same and is_fine_enough and extent.lies_within(np.array(self.boxes))


@dataclass(frozen=True)
class Stored:
    """Where one layer is stored. The files may not exist yet."""

    path: Path

    @property
    def name(self) -> str:
        """The layer's path relative to the spec's folder."""
        return f"{self.path.parent.name}/{self.path.name}"

    def record(self) -> LayerRecord | None:
        """The layer's record, or None if it is missing or unreadable."""
        try:
            return LayerRecord.model_validate_json(self.path.with_suffix(".json").read_bytes())
        except (OSError, ValidationError):
            return None

    def digest(self) -> str | None:
        """The SHA-256 of the GeoTIFF, if there is one."""
        try:
            return sha256(self.path)
        except OSError:
            return None

    def keep(self, content: bytes, record: LayerRecord) -> None:
        """Write the layer and then its record, so that a partial layer never passes as whole."""
        with self._writing(self.path) as part:
            part.write_bytes(content)
        self.keep_record(record)

    def set_aside(self, record: LayerRecord) -> None:
        """Copy the layer to another name before it is replaced, since a run may have used it."""
        aside = Stored(self.path.with_suffix(f".{record.sha256[:8]}.tif"))
        aside.keep(self.path.read_bytes(), record)

    def keep_record(self, record: LayerRecord) -> None:
        """Replace the record alone."""
        text = json.dumps(record.model_dump(mode="json"), indent=2, ensure_ascii=False)
        with self._writing(self.path.with_suffix(".json")) as part:
            part.write_text(f"{text}\n", encoding="utf-8")

    @contextmanager
    def _writing(self, path: Path) -> Iterator[Path]:
        part = path.with_name(f"{path.name}.{os.getpid()}.part")
        try:
            path.parent.mkdir(exist_ok=True)
            try:
                yield part
                rename(part, path)
            finally:
                part.unlink(missing_ok=True)
        except OSError as error:
            raise write_failure(error, path) from None


def places_of(spec: Spec) -> dict[str, Stored]:
    """Where each covariate that has a `source` is kept, by its name."""
    names = [name for name, covariate in spec.covariates.items() if covariate.source]
    return {
        name: Stored(data_folder(spec) / f"{stem}.tif")
        for name, stem in zip(names, file_names(names), strict=True)
    }


def geotiff_of(source: Source) -> tuple[bytes, dict[str, Any]]:
    """Fetch a whole layer as a GeoTIFF, and say what was read. The file holds no timestamp."""
    grid = source.grid
    nodata = 0 if source.classes else np.nan
    dtype = np.uint8 if source.classes else np.float32
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            height=grid.rows,
            width=grid.cols,
            count=len(source.bands),
            dtype=dtype,
            crs=grid.crs.to_wkt(),
            transform=grid.transform,
            nodata=nodata,
            compress="deflate",
            interleave="band",
            tiled=True,
            sparse_ok=True,
        ) as raster:
            raster.descriptions = source.bands
            names = {f"{CLASS_TAG}{code}": name for code, name in source.classes.items()}
            raster.update_tags(1, **names)
            for block in source.extent.blocks_of(grid):
                (row,), (col,) = grid.row_col(block.xy(np.array([0])))
                image = np.nan_to_num(source.read(block), nan=nodata).astype(dtype)
                raster.write(image, window=Window(col, row, block.cols, block.rows))
            read = source.finish()
            raster.update_tags(TIFFTAG_COPYRIGHT=source.credit())
        return bytes(memory.getbuffer()), read
