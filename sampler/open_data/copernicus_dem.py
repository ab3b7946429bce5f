"""The Copernicus DEM GLO-30: heights in metres above the EGM2008 geoid."""

import bisect

from sampler.files.coordinates.crs import WGS84
from sampler.files.frames import Grid
from sampler.open_data.tiled import TiledSource

_ARC_SECOND = 1 / 3600
# Cells are one arc second high. Their width, in arc seconds, changes at these latitudes.
_LATITUDES = (50, 60, 70, 80, 85)
_WIDTHS = (1, 1.5, 2, 3, 5, 10)


class CopernicusDem(TiledSource):
    """The Copernicus DEM, a surface model that includes trees and buildings."""

    title = "the Copernicus DEM"
    root = "https://copernicus-dem-30m.s3.amazonaws.com"
    metres = 30
    degrees = 1
    least_margin = 1000  # for the ground that drains into the area
    reason_for_gaps = "It has no tiles for the open sea, nor for parts of Armenia and Azerbaijan."
    notice = (
        "The organisations in charge of the Copernicus programme by law or by delegation do not "
        "incur any liability for any use of the Copernicus WorldDEM-30."
    )
    caution_on_terrain = (
        "is a surface model, in which trees, hedges and buildings make false slopes. On an area "
        "this small they can dominate the terrain attributes."
    )

    def path_of(self, latitude: str, longitude: str) -> str:
        """A tile's path, which is in a folder of the same name."""
        name = f"Copernicus_DSM_COG_10_{latitude}_00_{longitude}_00_DEM"
        return f"{name}/{name}.tif"

    def cell(self) -> Grid:
        """One cell, as narrow as the narrowest in the area.

        At full resolution, the cells are centred on whole degrees.
        """
        _, south, _, north = self.extent.bounds
        nearest_the_equator = max(south, -north, 0)
        width = _ARC_SECOND * _WIDTHS[bisect.bisect(_LATITUDES, nearest_the_equator)]
        return Grid(
            WGS84,
            west=-width / 2,
            north=_ARC_SECOND / 2,
            dx=self.stride * width,
            dy=self.stride * _ARC_SECOND,
            rows=1,
            cols=1,
        )

    def credit(self) -> str:
        """The notice that the licence prescribes for adapted data."""
        return (
            "Produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014 and © Airbus Defence and "
            "Space GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all "
            "rights reserved"
        )

    def account(self) -> str:
        """The layer's description, with the product's full name."""
        return "surface elevation from the Copernicus DEM GLO-30"
