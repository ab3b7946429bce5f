"""Reads a window of a GeoTIFF on the web, from the overview that suits the grid.

GDAL gets its bytes from our own requests, so that a failure keeps its cause, a 404 can be told from
an outage, and the system's proxy and certificates apply.
"""

import io
import math
import re
import threading
from typing import Any

import numpy as np
import rasterio
from pyproj import CRS
from rasterio import warp
from rasterio.enums import Resampling
from rasterio.errors import RasterioError
from rasterio.transform import Affine
from rasterio.windows import Window

from sampler.core.arrays import Array
from sampler.files.coordinates.crs import reproject_bounds, same_crs
from sampler.files.frames import EDGE_TOLERANCE, Grid
from sampler.open_data.download import Downloader, DownloadError

_PAGE_BYTES = 1 << 15  # requests are for whole pages; the first usually holds the file's directory
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_CONTENT_RANGE = re.compile(r"bytes (\d+)-(\d+)/(\d+)")
_MARGIN = 2  # cells beyond the grid, so that its edges have their neighbours
# rasterio's warp switches Python's warning filters, which all threads share.
_WARPING = threading.Lock()
_GDAL_OPTIONS = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}


class RemoteRaster:
    """A GeoTIFF on a web server. Raises `NotFoundError` at once if the server does not have it."""

    def __init__(self, url: str, downloader: Downloader, nodata: float | None = None) -> None:
        """Read the file's start. `nodata` is a no-data value, besides any the file declares."""
        self.url = url
        self.size = 0
        # GDAL swallows what is raised inside its calls, so the first such error waits here.
        self.failure: BaseException | None = None
        self._downloader = downloader
        self._nodata = nodata
        self._name = f"remote-{id(self)}.tif"  # rasterio allows one opener for each name
        self._pages: dict[int, bytes] = {}
        self._fetch(0, 0)
        if not self._pages.get(0, b"").startswith(_TIFF_MARKS):
            problem = "sends something other than a GeoTIFF, such as a proxy's error page"
            raise DownloadError.at(url, problem)

    def onto(self, grid: Grid, are_classes: bool = False) -> Array:
        """The first band as rows × columns of float32, with NaN where the file has no value."""
        try:
            with (
                rasterio.Env(**_GDAL_OPTIONS),
                rasterio.open(self._name, opener=self._open) as dataset,
            ):
                image = self._resampled(dataset, grid, are_classes)
        except RasterioError:
            problem = "is damaged or cut off"
            raise self.failure or DownloadError.at(self.url, problem, "try again later") from None
        if self.failure:
            raise self.failure
        return image

    def content(self, start: int, stop: int) -> bytes:
        """The file's bytes in this range. Any that are not yet cached take a single request."""
        pages = range(start // _PAGE_BYTES, math.ceil(min(stop, self.size) / _PAGE_BYTES))
        if missing := [page for page in pages if page not in self._pages]:
            self._fetch(missing[0], missing[-1])
        skipped = start % _PAGE_BYTES
        return b"".join(self._pages[page] for page in pages)[skipped : skipped + stop - start]

    def _fetch(self, first_page: int, last_page: int) -> None:
        start = first_page * _PAGE_BYTES
        stop = (last_page + 1) * _PAGE_BYTES
        content, content_range = self._downloader.part(self.url, start, stop)
        if content_range is None:
            start = 0
            size = len(content)
        else:
            stated = _CONTENT_RANGE.fullmatch(content_range)
            size = int(stated[3]) if stated else 0
            if not stated or int(stated[1]) != start or len(content) != min(stop, size) - start:
                raise DownloadError.at(
                    self.url, "sends another part of the file than was asked for"
                )
        if self.size and size != self.size:
            raise DownloadError.at(self.url, "changed while it was being read")
        self.size = size
        for at in range(0, len(content), _PAGE_BYTES):
            self._pages[(start + at) // _PAGE_BYTES] = content[at : at + _PAGE_BYTES]

    def _open(self, name: str, mode: str = "rb") -> "_Cursor":
        if name != self._name:  # GDAL looks for side files
            raise FileNotFoundError(name)
        return _Cursor(self)

    def _resampled(self, dataset: Any, grid: Grid, are_classes: bool) -> Array:
        if dataset.crs is None:
            raise DownloadError.at(self.url, "states no CRS", "check any `url`")
        image = np.full(grid.shape, np.nan, np.float32)
        cell_size = np.array([dataset.transform.a, dataset.transform.e])
        origin = _origin_beside(dataset, grid)
        crs = CRS(dataset.crs)
        west, south, east, north = reproject_bounds(grid.bounds, grid.crs, crs)
        corners = (np.array([(west, north), (east, south)]) - origin) / cell_size
        cells_per_cell = ((corners[1] - corners[0]) / (grid.cols, grid.rows)).min()
        stride = 2 ** max(0, math.floor(math.log2(1.01 * cells_per_cell)))
        size = np.array([dataset.width, dataset.height])
        start = (stride * (np.floor(corners[0] / stride) - _MARGIN)).clip(0, size).astype(int)
        stop = (stride * (np.ceil(corners[1] / stride) + _MARGIN)).clip(0, size).astype(int)
        if (stop <= start).any():
            return image
        cols, rows = np.ceil((stop - start) / stride).astype(int)
        stored = dataset.read(
            1,
            window=Window(*start, *(stop - start)),
            out_shape=(rows, cols),  # which makes GDAL read an overview
            resampling=Resampling.nearest if are_classes else Resampling.average,
        )
        block = stored.astype(np.float32)
        for code in (dataset.nodata, self._nodata):
            block[stored == code] = np.nan
        left, top = origin + start * cell_size
        across, down = cell_size * (stop - start) / (cols, rows)
        cells = corners / stride
        is_aligned = same_crs(grid.crs, crs) and np.allclose(
            cells, cells.round(), 0, EDGE_TOLERANCE
        )
        is_copied = are_classes or (is_aligned and round(cells_per_cell / stride, 3) == 1)
        with _WARPING:
            warp.reproject(
                block,
                image,
                src_transform=Affine(across, 0, left, 0, down, top),
                src_crs=dataset.crs,
                src_nodata=np.nan,
                dst_transform=grid.transform,
                dst_crs=grid.crs.to_wkt(),
                dst_nodata=np.nan,
                resampling=Resampling.nearest if is_copied else Resampling.bilinear,
                XSCALE=1,  # or GDAL would widen the bilinear kernel by the shape of the overlap
                YSCALE=1,
            )
        return image


def _origin_beside(dataset: Any, grid: Grid) -> Array:
    """The file's north-west corner, with a longitude that runs on past 180 if the grid's does."""
    west = dataset.transform.c
    if dataset.crs.is_geographic and grid.crs.is_geographic:
        west += 360 * round((grid.west - west) / 360)
    return np.array([west, dataset.transform.f])


class _Cursor(io.RawIOBase):
    """A remote file, as GDAL reads it."""

    def __init__(self, file: RemoteRaster) -> None:
        self._file = file
        self._at = 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._at, io.SEEK_END: self._file.size}
        self._at = origins[whence] + offset
        return self._at

    def tell(self) -> int:
        return self._at

    def read(self, size: int = -1) -> bytes:
        if self._file.failure:
            return b""
        try:
            content = self._file.content(self._at, self._file.size if size < 0 else self._at + size)
        except BaseException as error:
            self._file.failure = error
            return b""
        self._at += len(content)
        return content
