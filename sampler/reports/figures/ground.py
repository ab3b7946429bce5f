"""The picture under the sites on the field's maps: the user's imagery, or else the grey ground."""

import io
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import shapely
from PIL import Image

from sampler.core.arrays import Array, blocks
from sampler.files.basemap.scenery import Scenery
from sampler.files.coordinates.crs import reproject, reproject_bounds
from sampler.files.frames import Bounds, Grid
from sampler.reports.figures import backdrop
from sampler.survey.model import Survey

_PIXELS_AT_ONCE = 1 << 18
_JPEG_QUALITY = 80


@dataclass(frozen=True)
class Ground:
    """A survey with its scenery."""

    survey: Survey
    scenery: Scenery = field(default_factory=Scenery)

    @property
    def has_imagery(self) -> bool:
        """Whether the spec names an image or tiles."""
        return bool(self.scenery.sources)

    def picture(self, grid: Grid) -> Array:
        """The ground as rows × columns × (red, green, blue) bytes, on a grid in any CRS."""
        greys = np.repeat(self._greys(grid)[:, :, None], 3, axis=2)
        return self.scenery.over(greys, grid)

    def _greys(self, grid: Grid) -> Array:
        survey = self.survey
        if survey.grid is None:
            return np.full(grid.shape, 255, np.uint8)
        window = reproject_bounds(grid.bounds, grid.crs, survey.crs)
        view = backdrop.view_of(survey, window, max(grid.shape))
        enlarge = max(1, max(grid.shape) // max(view.cells.shape))
        image = (255 * backdrop.grey_image(survey, view, enlarge)).astype(np.uint8)
        west, south, east, north = view.bounds
        rows, cols = image.shape
        drawn = Grid(
            survey.crs, west, north, (east - west) / cols, (north - south) / rows, rows, cols
        )
        with_white = np.append(image, np.uint8(255))  # for −1, beyond its edges
        pieces = []
        for part in blocks(grid.size, _PIXELS_AT_ONCE):
            xy = reproject(grid.xy(np.arange(part.start, part.stop)), grid.crs, survey.crs)
            pieces.append(with_white[drawn.locate(xy)])
        return np.concatenate(pieces).reshape(grid.shape)

    def overlay_lines(self, window: Bounds) -> list[Array]:
        """The overlays' lines and polygons' edges in the window, each as corners × 2."""
        return backdrop.lines_in(self.scenery.shapes, window)

    def overlay_points(self, window: Bounds) -> Array:
        """The overlays' points in the window, as points × 2."""
        shapes = self.scenery.shapes
        xy = shapely.get_coordinates(shapes[shapely.get_dimensions(shapes) == 0])
        return np.asarray(xy[((xy >= window[:2]) & (xy <= window[2:])).all(axis=1)])


def encoded(picture: Array, kind: Literal["png", "jpeg"]) -> bytes:
    """A picture's file, from bytes: rows × columns, with or without three colours."""
    buffer = io.BytesIO()
    Image.fromarray(picture).save(buffer, kind, quality=_JPEG_QUALITY)
    return buffer.getvalue()
