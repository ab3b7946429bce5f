"""ESA WorldCover 2021: eleven classes of land cover."""

from typing import ClassVar

from sampler.files.coordinates.crs import WGS84
from sampler.files.frames import Grid
from sampler.open_data.tiled import TiledSource

_CELL_DEGREES = 1 / 12_000


class WorldCover(TiledSource):
    """The ESA WorldCover 2021 map of land cover, version 200."""

    title = "ESA WorldCover"
    root = "https://esa-worldcover.s3.eu-central-1.amazonaws.com"
    metres = 10
    degrees = 3
    nodata = 0
    classes: ClassVar[dict[int, str]] = {
        10: "trees",
        20: "shrub",
        30: "grass",
        40: "crop",
        50: "built",
        60: "bare",
        70: "snow",
        80: "water",
        90: "wetland",
        95: "mangrove",
        100: "moss",
    }
    notice = "Cite it as Zanaga et al. (2022), doi:10.5281/zenodo.7254221."
    reason_for_gaps = "It leaves out the open sea and Antarctica."

    def path_of(self, latitude: str, longitude: str) -> str:
        """A tile's path. All the tiles share one folder."""
        return f"v200/2021/map/ESA_WorldCover_10m_2021_v200_{latitude}{longitude}_Map.tif"

    def cell(self) -> Grid:
        """One cell, which is square in degrees at every latitude."""
        side = self.stride * _CELL_DEGREES
        return Grid(WGS84, west=0, north=0, dx=side, dy=side, rows=1, cols=1)

    def credit(self) -> str:
        """The attribution that its licence, CC BY 4.0, asks for."""
        return (
            "© ESA WorldCover project 2021 / Contains modified Copernicus Sentinel data (2021) "
            "processed by ESA WorldCover consortium"
        )

    def account(self) -> str:
        """The layer's description, with the product's full name."""
        return "land cover from ESA WorldCover 10 m 2021 v200"
