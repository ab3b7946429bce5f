"""The imagery and overlays that a spec's `basemap` names, ready to be drawn."""

import html
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from pyproj import CRS

from sampler.core.arrays import Array
from sampler.errors import blame
from sampler.files.basemap.pictures import ImageFile, grid_over
from sampler.files.frames import Bounds, Grid
from sampler.files.vectors.vector_files import read_vector
from sampler.messages import advise
from sampler.spec.fieldwork import Basemap

if TYPE_CHECKING:
    from sampler.files.basemap.tiles import TileServer

_TILE_CACHE = ".sampler-tiles"
_PIXELS_TO_FIND_AN_IMAGE = 256


@dataclass(frozen=True)
class Scenery:
    """Picture `sources`, from the bottom up, and named vector `overlays` in the working CRS."""

    sources: Sequence["ImageFile | TileServer"] = ()
    overlays: dict[str, Any] = field(default_factory=dict)
    credit: str = ""

    def over(self, ground: Array, grid: Grid) -> Array:
        """The imagery laid over `ground`. Both are rows × columns × (red, green, blue) bytes."""
        for source in self.sources:
            picture = source.onto(grid)
            if picture is not None:
                opacity = picture[3, :, :, None] / np.float32(255)
                colours = picture[:3].transpose(1, 2, 0)
                ground = (opacity * colours + (1 - opacity) * ground).round().astype(np.uint8)
        return ground

    @cached_property
    def shapes(self) -> Any:
        """The shapes of all the overlays, as one array of single-part geometries."""
        return shapely.get_parts(np.concatenate([np.empty(0, object), *self.overlays.values()]))


def read_scenery(options: Basemap | None, folder: Path, crs: CRS, bounds: Bounds) -> Scenery:
    """Read the basemap for an area with these bounds. No tile is fetched yet.

    Raises `InputError` for a file that cannot be used.
    """
    if options is None:
        return Scenery()
    sources: list[ImageFile | TileServer] = []
    if options.tiles:
        from sampler.files.basemap import tiles

        sources.append(tiles.TileServer(options.tiles, folder / _TILE_CACHE))
    if options.image:
        with blame("basemap.image"):
            image = ImageFile(folder / options.image, options.image)
            picture = image.onto(grid_over(crs, bounds, _PIXELS_TO_FIND_AN_IMAGE))
        if picture is None:
            advise(
                "basemap-image-elsewhere",
                f"{options.image} shows none of the area, so the maps go without it.",
                key="basemap.image",
            )
        else:
            sources.append(image)
    overlays = {}
    for number, source in enumerate(options.overlays):
        with blame(f"basemap.overlays.{number}"):
            overlays[source.layer or source.path] = read_vector(folder, source).to(crs).shapes
    # An MBTiles file's attribution is HTML.
    credits = (html.unescape(re.sub("<[^>]*>", "", source.credit)) for source in sources)
    return Scenery(sources, overlays, options.credit or "; ".join(filter(None, credits)))
