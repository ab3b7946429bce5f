"""Web map tiles, from the one address that the spec names, by way of a cache on disk."""

import hashlib
import http.client
import io
import math
import urllib.error
import urllib.request
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
from PIL import Image
from pyproj import CRS
from rasterio.transform import Affine

from sampler._version import __version__
from sampler.core.arrays import Array
from sampler.files.basemap.pictures import warped
from sampler.files.coordinates.crs import reproject_bounds
from sampler.files.frames import Grid
from sampler.messages import advise

_WEB_MERCATOR = CRS.from_epsg(3857)
_WORLD = 40_075_016.686  # metres across, in that CRS
_SIDE = 256  # pixels
_FINEST_ZOOM = 18
_COARSER_ZOOMS_TRIED = 4  # where a server has no tile so fine
_NO_SUCH_TILE = (204, 404)
_TIMEOUT = 10  # seconds
_MOST_BYTES = 5_000_000
_MOST_DOWNLOADS = 2000  # in one command, out of courtesy to the server


class _SameHostOnly(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, req: Any, *reply: Any) -> Any:
        new_url = reply[-1]
        if urlsplit(new_url).hostname != urlsplit(req.full_url).hostname:
            raise urllib.error.URLError("it sends requests on to another host")
        return super().redirect_request(req, *reply)


class TileServer:
    """A tile server, whose `url` has the placeholders {z}, {x} and {y}.

    After the first failed request, only the cache is used.
    """

    def __init__(self, url: str, cache: Path) -> None:
        self._url = url
        self._cache = cache / hashlib.sha256(url.encode()).hexdigest()[:12]
        self._downloads = 0
        self._has_failed = False
        self._absent: set[tuple[int, int, int]] = set()
        self.credit = f"Tiles from {urlsplit(url).hostname}"  # the rest may hold a secret key

    def onto(self, grid: Grid) -> Array | None:
        """The tiles on the grid, at the zoom that suits its pixels; None if there are none."""
        west, south, east, north = reproject_bounds(grid.bounds, grid.crs, _WEB_MERCATOR)
        if east < west:
            east += _WORLD
        pixel = (east - west) / grid.cols
        zoom = int(np.clip(round(math.log2(_WORLD / _SIDE / pixel)), 0, _FINEST_ZOOM))
        size = _WORLD / 2**zoom
        left, right = (math.floor((x + _WORLD / 2) / size) for x in (west, east))
        top, bottom = (math.floor((_WORLD / 2 - y) / size) for y in (north, south))
        mosaic = Image.new("RGBA", (_SIDE * (right - left + 1), _SIDE * (bottom - top + 1)))
        for x, y in product(range(left, right + 1), range(top, bottom + 1)):
            if tile := self._best_tile(zoom, x % 2**zoom, y):
                mosaic.paste(tile, (_SIDE * (x - left), _SIDE * (y - top)))
        if mosaic.getbbox() is None:
            self._give_up("it has none of this place")
            return None
        step = size / _SIDE
        transform = Affine(step, 0, left * size - _WORLD / 2, 0, -step, _WORLD / 2 - top * size)
        return warped(np.array(mosaic).transpose(2, 0, 1), _WEB_MERCATOR, transform, grid)

    def _best_tile(self, zoom: int, x: int, y: int) -> Image.Image | None:
        """The tile or, if the server lacks it, the matching part of a coarser tile."""
        for levels in range(min(zoom, _COARSER_ZOOMS_TRIED) + 1):
            parts = 2**levels
            if tile := self._tile(zoom - levels, x // parts, y // parts):
                side = tile.width / parts
                box = [side * edge for edge in (x % parts, y % parts, x % parts + 1, y % parts + 1)]
                return tile.resize((_SIDE, _SIDE), box=(box[0], box[1], box[2], box[3]))
        return None

    def _tile(self, zoom: int, x: int, y: int) -> Image.Image | None:
        path = self._cache / f"{zoom}-{x}-{y}"
        with suppress(OSError):  # not there, or cut short
            return _decoded(path.read_bytes())
        if self._has_failed or (zoom, x, y) in self._absent:
            return None
        try:
            content = self._download(zoom, x, y)
            tile = _decoded(content) if content else None
        except (OSError, ValueError, http.client.HTTPException) as error:
            self._give_up(_reason(error))
            return None
        if tile is None:
            self._absent.add((zoom, x, y))
            return None
        with suppress(OSError):  # a folder that cannot be written to only costs a download
            self._cache.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        return tile

    def _download(self, zoom: int, x: int, y: int) -> bytes:
        """Fetch a tile's bytes. They are empty if the server has no such tile."""
        self._downloads += 1
        if self._downloads > _MOST_DOWNLOADS:
            raise urllib.error.URLError(
                f"one command fetches at most {_MOST_DOWNLOADS:,}; repeat it to get more"
            )
        url = self._url
        for name, number in {"z": zoom, "x": x, "y": y, "-y": 2**zoom - 1 - y}.items():
            url = url.replace(f"{{{name}}}", str(number))
        request = urllib.request.Request(url, headers={"User-Agent": f"sampler/{__version__}"})
        try:
            with urllib.request.build_opener(_SameHostOnly).open(
                request, timeout=_TIMEOUT
            ) as reply:
                return bytes(reply.read(_MOST_BYTES))
        except urllib.error.HTTPError as error:
            error.close()
            if error.code in _NO_SUCH_TILE:
                return b""
            raise

    def _give_up(self, reason: str) -> None:
        if not self._has_failed:
            advise(
                "basemap-tiles-unavailable",
                f"{self.credit} could not be fetched ({reason}). Maps show the plain ground "
                "wherever no tile is in the cache. Check `basemap.tiles` and the connection.",
                key="basemap.tiles",
            )
        self._has_failed = True


def _decoded(content: bytes) -> Image.Image:
    with Image.open(io.BytesIO(content), formats=("PNG", "JPEG", "WEBP")) as tile:
        return tile.convert("RGBA")


def _reason(error: Exception) -> str:
    """Why a request failed, in words that omit the URL, since it may hold a secret key."""
    if isinstance(error, urllib.error.HTTPError):
        return f"it answers {error.code}"
    if isinstance(error, urllib.error.URLError):
        return str(error.reason)
    if isinstance(error, Image.UnidentifiedImageError):
        return "it sends something other than pictures"
    return "no proper answer came"
