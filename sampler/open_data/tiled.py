"""A source that is cut into tiles of whole degrees, each named by its south-west corner."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.frames import Grid
from sampler.open_data.download import NotFoundError
from sampler.open_data.extent import FetchArea
from sampler.open_data.remote_raster import RemoteRaster
from sampler.open_data.source import Source
from sampler.spec import limits
from sampler.spec.open_data import OpenData
from sampler.text import listing

# A tile's south-west corner: its latitude, and its longitude from −180.
_Corner = tuple[int, int]


class TiledSource(Source):
    """A source in square tiles that are `degrees` wide. The server has none for the open sea."""

    degrees: ClassVar[int]
    nodata: ClassVar[float | None] = None

    def __init__(self, options: OpenData, extent: FetchArea) -> None:
        super().__init__(options, extent)
        self._wanted = self._corners_under(self.extent.boxes)
        self._found: set[_Corner] = set()
        self._missing: set[_Corner] = set()

    @abstractmethod
    def path_of(self, latitude: str, longitude: str) -> str:
        """A tile's address below the root, from a corner such as `N53` and `W115`."""

    @abstractmethod
    def cell(self) -> Grid:
        """One cell of the tiles, at the overview that is read."""

    def lattice(self) -> Grid:
        """One cell of the tiles' own lattice, so that values are copied and not interpolated."""
        if len(self._wanted) > limits.FETCHED_TILES:
            raise InputError(
                f"the area needs {len(self._wanted):,} tiles of {self.title}, over the limit of "
                f"{limits.FETCHED_TILES}; give a smaller boundary, or a coarser layer of your own"
            )
        return self.cell()

    def read(self, block: Grid) -> Array:
        """Fetch a block. Each tile is resampled by itself, since their cells may differ."""

        def read_tile(corner: _Corner) -> Array | None:
            try:
                file = RemoteRaster(self._address(corner), self.downloader, self.nodata)
            except NotFoundError:
                return None
            return file.onto(block, are_classes=bool(self.classes))

        # A tile's edge may lie a little off the degree.
        reach = np.add(block.bounds, [-block.dx, -block.dy, block.dx, block.dy])
        corners = sorted((self._corners_under([reach]) & self._wanted) - self._missing)
        image = np.full(block.shape, np.nan, np.float32)
        parts = self.side_by_side(read_tile, corners, f"Fetching {self.title}")
        for corner, part in zip(corners, parts, strict=True):
            if part is None:
                self._missing.add(corner)
            else:
                self._found.add(corner)
                np.copyto(image, part, where=np.isnan(image))
        return image[None]

    def finish(self) -> dict[str, Any]:
        """The names of the tiles that were read, and of those that the server lacks."""
        missing = self._names(self._missing)
        if not self._found:
            raise InputError(
                f"{self.url} has no tile of {self.title} here: it answers 404 (Not Found) for "
                f"{listing(missing, 3)}. {self.reason_for_gaps} Check the boundary and any `url`"
            )
        return {"tiles": self._names(self._found), "missing_tiles": missing}

    def _corners_under(self, boxes: Iterable[Array]) -> set[_Corner]:
        def starts(low: float, high: float) -> range:
            first = self.degrees * math.floor(low / self.degrees)
            return range(first, math.floor(high) + 1, self.degrees)

        return {
            (latitude, (longitude + 180) % 360 - 180)
            for west, south, east, north in boxes
            for latitude in starts(south, north)
            for longitude in starts(west, east)
            if -90 <= latitude < 90
        }

    def _address(self, corner: _Corner) -> str:
        latitude, longitude = corner
        north_or_south = f"{'N' if latitude >= 0 else 'S'}{abs(latitude):02}"
        east_or_west = f"{'E' if longitude >= 0 else 'W'}{abs(longitude):03}"
        return f"{self.url}/{self.path_of(north_or_south, east_or_west)}"

    def _names(self, corners: Iterable[_Corner]) -> list[str]:
        return [self._address(corner).rpartition("/")[2] for corner in sorted(corners)]
