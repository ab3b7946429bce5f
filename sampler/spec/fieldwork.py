"""The spec's keys for the field and for what is printed."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from sampler.spec.base import Distinct, FilePath, Metres, Model, Numeric, Share, one_or_many
from sampler.spec.designs import Size
from sampler.spec.inputs import PointsFile


def _as_text(value: object) -> str:
    """YAML reads a product code such as 5160 as a number."""
    return str(value).upper()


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


class Route(Model):
    """The visiting order."""

    sites_per_day: Size = 12
    """The most sites in one day."""
    start: tuple[Longitude, Latitude] | None = None
    """Longitude and latitude of where the route begins."""
    keep_stages: bool = True
    """Finish each stage of a stepwise design before the next."""


class Printing(Model):
    """The reports and field sheets."""

    formats: Annotated[list[_Format], one_or_many(_Format), Distinct] = ["html", "pdf"]
    """Which to write. An empty list writes neither."""
    paper: Literal["a4", "letter"] = "a4"
    """The paper size."""
    fields: _Blanks = ["Depth (cm)", "Horizon", "Notes"]
    """Blanks on each site's card. By default they give way to those of `protocol`."""
    labels: LabelSheet | None = None
    """The Avery sheet for bag labels. Default: L7160 on A4 paper, 5160 on letter."""
    templates: FilePath | None = None
    """A folder of templates that replace the bundled ones of the same name."""
