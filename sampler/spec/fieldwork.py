"""The spec's blocks for substitutes, routes, basemaps and reports."""

import re
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sampler.spec.base import (
    Distinct,
    FilePath,
    InUnit,
    Metres,
    Model,
    Numeric,
    Share,
    one_or_many,
    shorthand,
)
from sampler.spec.designs import Size
from sampler.spec.inputs import PointsFile, Vector


def _as_text(value: object) -> str:
    """YAML reads a product code such as 5160 as a number."""
    return str(value).upper()


USUAL_SITES_PER_DAY = 12

Scenario = Literal["instant", "subsequent"]
Longitude = Annotated[float, Field(ge=-180, le=180), Numeric]
Latitude = Annotated[float, Field(ge=-90, le=90), Numeric]
LabelSheet = Annotated[Literal["L7160", "L7163", "5160", "5163"], BeforeValidator(_as_text)]
_Format = Literal["html", "pdf"]
_Blanks = Annotated[list[str], Field(max_length=20), one_or_many(str)]


class Substitution(Model):
    """How substitutes are ranked (Zhao et al. 2019)."""

    scenario: Scenario = "instant"
    """`instant`: near the surveyor, now. `subsequent`: near a site that is still to be visited."""
    weight: Share = 0.5
    """The weight of the substitutive score; accessibility gets the rest."""
    min_substitutive: Share | None = None
    """The lowest acceptable substitutive score. Default: 0.9 if it is a similarity, else 0.5."""
    min_accessibility: Share = 0.5
    """The lowest acceptable accessibility score."""
    avoid_radius: Metres | None = None
    """The minimum distance in metres from any place logged as inaccessible. Default: two cells."""
    buffer: Metres | None = None
    """The minimum distance from other sites, at least `design.min_distance`. Default: two cells."""
    candidates: PointsFile | None = None
    """Choose only among these points."""


class WorkingDay(NamedTuple):
    """The keys of `route` for a plan by hours, with their defaults."""

    hours_per_day: float = 8
    minutes_per_site: float = 20
    speed: float = 30
    teams: int = 1
    sites_per_day: int | None = None


class Route(Model):
    """The order of visits. Any key from `hours_per_day` to `teams` plans the days by time."""

    sites_per_day: Size | None = None
    """The most sites in a day. Default: 12, or as many close and shallow ones as fit in 8 hours."""
    start: tuple[Longitude, Latitude] | None = None
    """The longitude and latitude of the route's start, or of the base in a plan by time."""
    hours_per_day: Annotated[float, Field(gt=0, le=24), Numeric] | None = None
    """The longest working day, including travel from and to the base. Default: 8."""
    minutes_per_site: Annotated[float, Field(ge=0, le=1440), Numeric] | None = None
    """The time spent at one site, including all its cores. Default: 20."""
    speed: Annotated[float, Field(ge=0.1, le=300), InUnit("km/h")] | None = None
    """The travel speed in km/h, along `access.roads` or else in straight lines. Default: 30."""
    teams: Annotated[int, Field(ge=1, le=100), Numeric] | None = None
    """The number of teams that work each day. Default: 1."""
    keep_stages: bool = True
    """Finish each stage of a stepwise design before the next."""

    @property
    def working_day(self) -> WorkingDay | None:
        """The settings for planning days by time, or None if the spec gives none of them."""
        given = self.model_dump(include=set(WorkingDay._fields), exclude_none=True)
        if given.keys() <= {"sites_per_day"}:
            return None
        return WorkingDay(**given)


def _tile_address(url: str) -> str:
    has_numbers = "{z}" in url and "{x}" in url and ("{y}" in url or "{-y}" in url)
    if not (re.match(r"https?://[^\s/{}]+/\S*$", url) and has_numbers):
        raise ValueError("must be a web address such as https://example.org/{z}/{x}/{y}.png")
    return url


_Overlay = Annotated[Vector, shorthand(Vector)]


class Basemap(Model):
    """The background of maps in field sheets and on phones. A bare path is the `image`."""

    image: FilePath | None = None
    """An aerial photograph or a map: any georeferenced raster, or an `.mbtiles` file."""
    tiles: Annotated[str, AfterValidator(_tile_address)] | None = None
    """The address of web tiles that you may use, with `{z}`, `{x}` and `{y}`."""
    overlays: Annotated[list[_Overlay], Field(max_length=20), one_or_many(_Overlay)] = []
    """Roads, fences, gates and the like, to draw on top."""
    credit: Annotated[str, Field(max_length=300)] = ""
    """The attribution printed with the maps. Default: the file's own, or the tiles' host."""


class Printing(Model):
    """The reports and field sheets."""

    formats: Annotated[list[_Format], one_or_many(_Format), Distinct] = ["html", "pdf"]
    """The formats to write. An empty list writes no reports or field sheets."""
    units: Literal["metric", "us"] = "metric"
    """`us` prints acres, feet and inches. Data files keep their own units."""
    currency: Annotated[str, Field(max_length=20)] = ""
    """The currency of prices, such as `EUR` or `$`. It is only a label."""
    paper: Literal["a4", "letter"] = "a4"
    """The paper size. With `units: us` the default is `letter`."""
    fields: _Blanks = ["Depth (cm)", "Horizon", "Notes"]
    """Blanks to fill in on each site's card. Those of `protocol` replace the default ones."""
    labels: LabelSheet | None = None
    """The Avery sheet for bag labels. Default: L7160 on A4 paper, 5160 on letter."""
    client: Annotated[str, Field(max_length=200)] = ""
    """The client's name, printed on the documents."""
    author: Annotated[str, Field(max_length=200)] = ""
    """The author's name, printed on the documents."""
    logo: FilePath | None = None
    """A PNG, JPEG or SVG logo for the first page of each document."""
    templates: FilePath | None = None
    """A folder of templates that replace the bundled ones of the same name."""

    @model_validator(mode="before")
    @classmethod
    def _paper_suits_the_units(cls, keys: Any) -> Any:
        is_us = isinstance(keys, dict) and keys.get("units") == "us"
        return {"paper": "letter"} | keys if is_us else keys
