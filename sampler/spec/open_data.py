"""The keys of a covariate that is fetched from a public source."""

from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sampler.spec.base import Model, Numeric, one_or_many
from sampler.text import listing

SourceName = Literal["copernicus_dem", "worldcover", "sentinel2"]
BARE_SOIL_BANDS = ("red", "nir", "swir16", "swir22")
_BARE_SOIL_KEYS = ("max_ndvi", "max_nbr2")
_COMPOSITE_KEYS = ("index", "years", "months", "max_cloud", "dates", "skip", *_BARE_SOIL_KEYS)
_FIRST_YEAR = 2015  # of Sentinel-2


def _web_address(url: str) -> str:
    try:
        parts = urlsplit(url)
        is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_sound = False
    if not is_sound or not url.isascii() or any(mark in url for mark in " ?#@"):
        raise ValueError("must be a plain web address, such as https://example.org/mirror")
    return url.rstrip("/")


def _as_first_and_last(value: Any) -> Any:
    values = value if isinstance(value, list) else [value]
    if len(values) not in (1, 2):
        raise ValueError("is a range; give only its first and last, or a single one")
    return [values[0], values[-1]]


def _rising(years: list[int]) -> list[int]:
    if years[0] > years[-1]:
        raise ValueError("must be the first year and then the last; swap them")
    return years


_RANGE = BeforeValidator(_as_first_and_last, json_schema_input_type=int | list[int])
_Year = Annotated[int, Field(ge=_FIRST_YEAR, le=2100), Numeric]
_Month = Annotated[int, Field(ge=1, le=12), Numeric]
_IndexLimit = Annotated[float, Field(ge=-1, le=1), Numeric]


class OpenData(Model):
    """A layer that is fetched once, and kept in `<spec stem>.data` beside the spec."""

    source: SourceName | None = None
    """A public source to fetch the layer from, in place of `path`."""
    url: Annotated[str, AfterValidator(_web_address)] | None = None
    """The base URL of a mirror of the source. Default: the provider's own."""
    gaps: Literal["leave_out", "fill"] | None = None
    """Where the source has no value: `leave_out` the cells (the default), or `fill` them in."""
    index: Literal["ndvi", "bare_soil"] | None = None
    """For `sentinel2`: the median NDVI (the default), or the median reflectance of bare soil."""
    years: Annotated[list[_Year], _RANGE, AfterValidator(_rising)] | None = None
    """The first and the last year. Default: the last three whole years, when it is fetched."""
    months: Annotated[list[_Month], _RANGE] | None = None
    """The first and the last month of each year, as in `[5, 7]` or `[11, 2]`. Default: all."""
    max_cloud: Annotated[float, Field(ge=0, le=100), Numeric] | None = None
    """Leave out scenes with a higher percentage of cloud. Default: 60."""
    dates: Annotated[int, Field(ge=1, le=100), Numeric] | None = None
    """The number of dates to read for each place. Default: 12, or 24 for `bare_soil`."""
    skip: Annotated[list[str], one_or_many(str)] | None = None
    """The names of scenes to leave out."""
    max_ndvi: _IndexLimit | None = None
    """For `bare_soil`: the ground is bare only below this NDVI. Default: 0.25."""
    max_nbr2: _IndexLimit | None = None
    """For `bare_soil`: above this NBR2 the soil is wet or under residues. Default: 0.075."""

    @model_validator(mode="after")
    def _keys_suit_the_source(self) -> Self:
        needs = [
            (("url", "gaps"), self.source is not None, "a `source`"),
            (_COMPOSITE_KEYS, self.source == "sentinel2", "`source: sentinel2`"),
            (_BARE_SOIL_KEYS, self.index == "bare_soil", "`index: bare_soil`"),
        ]
        for keys, is_met, need in needs:
            given = [key for key in keys if getattr(self, key) is not None]
            if given and not is_met:
                raise ValueError(f"only {need} takes {listing(given)}; add or remove that")
        return self

    def request(self) -> dict[str, Any]:
        """The keys that decide what is fetched, without those that are left to their defaults."""
        request = self.model_dump(include={"source", *_COMPOSITE_KEYS}, exclude_none=True)
        if self.source == "sentinel2":
            request.setdefault("index", "ndvi")
        return request
