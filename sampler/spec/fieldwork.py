"""The spec's keys for the field and for what is printed."""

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
    """The least substitutive score. Default: 0.9 for similarity, else 0.5."""
    min_accessibility: Share = 0.5
    """The least accessibility."""
    avoid_radius: Metres | None = None
    """Metres to keep from every place logged inaccessible. Default: two cells."""
    buffer: Metres | None = None
    """Metres to keep from other sites. Default: two cells. Never under `design.min_distance`."""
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
    """The visiting order. Any of `hours_per_day` to `teams` has the days planned by hours."""

    sites_per_day: Size | None = None
    """The most sites in a day. Default: 12, or as many close and shallow ones as fit in 8 hours."""
    start: tuple[Longitude, Latitude] | None = None
    """Longitude and latitude of where the route begins; in a plan by hours, of the base."""
    hours_per_day: Annotated[float, Field(gt=0, le=24), Numeric] | None = None
    """The longest day, from the base and back to it. Default: 8."""
    minutes_per_site: Annotated[float, Field(ge=0, le=1440), Numeric] | None = None
    """The work at one site, with all its cores. Default: 20."""
    speed: Annotated[float, Field(ge=0.1, le=300), InUnit("km/h")] | None = None
    """In km/h: along `access.roads`, or without them as the crow flies. Default: 30."""
    teams: Annotated[int, Field(ge=1, le=100), Numeric] | None = None
    """How many go out each day. Default: 1."""
    keep_stages: bool = True
    """Finish each stage of a stepwise design before the next."""

    @property
    def working_day(self) -> WorkingDay | None:
        """None unless the days are to be planned by the time that they take."""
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
    """What shows the way on the field sheets, the page and the kit. A bare path is the `image`."""

    image: FilePath | None = None
    """An aerial photograph or a map: any georeferenced raster, or an `.mbtiles` file."""
    tiles: Annotated[str, AfterValidator(_tile_address)] | None = None
    """The address of web tiles that you may use, with `{z}`, `{x}` and `{y}`."""
    overlays: Annotated[list[_Overlay], Field(max_length=20), one_or_many(_Overlay)] = []
    """Roads, fences, gates and the like, to draw on top."""
    credit: Annotated[str, Field(max_length=300)] = ""
    """Printed with the maps. Default: what the file says, or the host of the tiles."""


class Printing(Model):
    """The reports and field sheets."""

    formats: Annotated[list[_Format], one_or_many(_Format), Distinct] = ["html", "pdf"]
    """Which to write. An empty list writes neither."""
    units: Literal["metric", "us"] = "metric"
    """`us` prints acres, feet and inches. Data files keep their own units."""
    currency: Annotated[str, Field(max_length=20)] = ""
    """The currency of prices, such as `EUR` or `$`. It is only a label."""
    paper: Literal["a4", "letter"] = "a4"
    """The paper size. With `units: us` the default is `letter`."""
    fields: _Blanks = ["Depth (cm)", "Horizon", "Notes"]
    """Blanks on each site's card. By default they give way to those of `protocol`."""
    labels: LabelSheet | None = None
    """The Avery sheet for bag labels. Default: L7160 on A4 paper, 5160 on letter."""
    client: Annotated[str, Field(max_length=200)] = ""
    """Whom the documents are for."""
    author: Annotated[str, Field(max_length=200)] = ""
    """Who made them."""
    logo: FilePath | None = None
    """A PNG, JPEG or SVG picture for their first pages."""
    templates: FilePath | None = None
    """A folder of templates that replace the bundled ones of the same name."""

    @model_validator(mode="before")
    @classmethod
    def _paper_suits_the_units(cls, keys: Any) -> Any:
        is_us = isinstance(keys, dict) and keys.get("units") == "us"
        return {"paper": "letter"} | keys if is_us else keys
