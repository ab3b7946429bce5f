"""The spec's input files: covariates, the area, tables of points and access."""

from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    model_validator,
)

from sampler.spec.base import (
    CovariateName,
    Crs,
    Encoding,
    FilePath,
    InMetres,
    Metres,
    Model,
    Number,
    Numeric,
    Positive,
    one_or_many,
    shorthand,
    word_or,
)
from sampler.spec.depths import DepthText, apart
from sampler.spec.open_data import BARE_SOIL_BANDS, OpenData
from sampler.spec.tiles import LayerPath, tiles_shorthand
from sampler.text import listing

Kind = Literal["continuous", "categorical", "circular"]
Derivative = Literal["slope", "aspect", "plan_curvature", "profile_curvature", "wetness"]


def _boolean_as_text(value: Any) -> Any:
    """YAML reads `true` as a boolean, but in a table it is a label like any other."""
    return str(value).lower() if isinstance(value, bool) else value


_Label = Annotated[
    str, BeforeValidator(_boolean_as_text, json_schema_input_type=str | float | bool)
]


def _nodata_form(value: Any) -> str:
    """The branch of `NoData` that a value is checked against, so that only it reports faults."""
    if isinstance(value, list):
        return "list"
    return "word" if value == "none" else "number"


if TYPE_CHECKING:
    Cost = float | Literal["impassable"]
    NoData = Literal["none"] | float | list[float]
else:
    NoData = Annotated[
        Annotated[Literal["none"], Tag("word")]
        | Annotated[Number, Tag("number")]
        | Annotated[list[Number], Tag("list")],
        Discriminator(_nodata_form),
    ]
    Cost = word_or(Literal["impassable"], Positive)


class Vector(Model):
    """A vector file: GeoPackage, shapefile (also zipped), GeoJSON, KML, KMZ, or a table of WKT."""

    path: FilePath
    """The file."""
    layer: str | None = None
    """The layer, if the file has several; or for WKT in a workbook, the sheet."""
    crs: Crs | None = None
    """The file's CRS, if it states none or a wrong one."""


class Exclusion(Vector):
    """Features to cut out of the area."""

    buffer: Metres = 0
    """Also exclude this many metres round them. Lines and points need it."""


class Roads(Vector):
    """Roads or tracks that sites must be near, but not on."""

    min_distance: Metres = 0
    """The minimum distance from a road, in metres."""
    max_distance: Metres | None = None
    """The maximum distance from a road, in metres."""

    @model_validator(mode="after")
    def _has_a_band(self) -> Self:
        if self.max_distance is None and not self.min_distance:
            raise ValueError("give max_distance, min_distance or both")
        if self.max_distance is not None and self.max_distance <= self.min_distance:
            raise ValueError("max_distance must be above min_distance")
        return self


class TableKeys(Model):
    """The keys for reading a table of points."""

    x: str | None = None
    """The column of eastings or longitudes. Default: found by its name."""
    y: str | None = None
    """The column of northings or latitudes. Default: found by its name."""
    where: dict[str, Annotated[list[_Label], one_or_many(_Label)]] = {}
    """Keep only the rows whose column holds one of these values."""
    sheet: str | None = None
    """The worksheet of a workbook, or the data frame of an R file, if there are several."""
    encoding: Encoding | None = None
    """The text encoding. Default: detected."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Default: detected."""


class Points(TableKeys, Vector):
    """A table of points: CSV or other delimited text, a workbook, an R file or a vector file."""

    crs: Crs | None = None
    """The CRS of the coordinates. Default: the file's own; EPSG:4326 for longitude and latitude."""
    id: str | None = None
    """The column of names. Default: `id`, `site_id` or the like, else the row number."""


# What a layer and a table of points both say about their file.
_FILE_KEYS = {*Vector.model_fields, *TableKeys.model_fields}


class LayerSource(TableKeys):
    """The keys for reading a layer from a raster, or from polygons or points."""

    path: LayerPath | None = None
    """A raster, or a list or pattern of its tiles; or with `field`, polygons or points."""
    band: Annotated[int, Field(ge=1), Numeric] | None = None
    """The raster's band, counted from 1. Needed if it has several."""
    nodata: NoData | None = None
    """Values that stand for no data, besides any that the file declares; `none` if all are real."""
    field: str | None = None
    """The attribute or column that holds the values."""
    clean: bool = True
    """For points: remove readings that are outliers among their neighbours."""
    layer: str | None = None
    """The layer of a vector file that has several, a NetCDF variable, or a band's name."""
    crs: Crs | None = None
    """The file's CRS, if it states none or a wrong one."""

    @model_validator(mode="after")
    def _only_rasters_have_tiles(self, info: ValidationInfo) -> Self:
        if self.field is None or self.path is None:
            return self
        folder = (info.context or {}).get("folder")
        if isinstance(self.path, list) or (folder and not (folder / self.path).exists()):
            raise ValueError("only rasters can be tiles; with `field`, name a single file")
        return self

    @property
    def name(self) -> str:
        """What messages call the layer's file, or its tiles."""
        return listing(self.path, 3) if isinstance(self.path, list) else self.path or ""

    def as_points(self) -> Points:
        """The same file, as a table of points."""
        return Points.model_validate(self.model_dump(include=_FILE_KEYS))

    def in_table(self, table: Points, column: str) -> Self:
        """This layer, read from a column of that table."""
        return self.model_copy(update=table.model_dump(include=_FILE_KEYS) | {"field": column})

    def _one_of(self, **sources: Any) -> None:
        given = [key for key, value in sources.items() if value is not None]
        if len(given) != 1:
            raise ValueError(f"give exactly one of {', '.join(sources)}")


class Covariate(OpenData, LayerSource):
    """A layer that helps explain the soil. A bare path is short for `{path: …}`."""

    kind: Kind = "continuous"
    """`circular` is for directions in degrees; derived aspect is always circular."""
    derive: Derivative | None = None
    """A terrain attribute to compute from the elevation covariate named in `from`."""
    from_: CovariateName | None = Field(None, alias="from")
    """The elevation covariate for `derive`."""
    height_unit: Literal["m", "dm", "cm", "mm", "ft"] | None = None
    """The unit of heights, when terrain is derived from them. Default: the file's, else metres."""
    smooth: bool = Field(True, exclude_if=bool)
    """For heights at scattered points: smooth their noise before terrain is derived."""
    column: str | None = None
    """A column of `area.points`."""

    @model_validator(mode="before")
    @classmethod
    def _with_its_own_kind(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("derive") == "aspect":
            return data | {"kind": "circular"}
        if isinstance(data, dict) and data.get("source") == "worldcover":
            return data | {"kind": "categorical"}
        return data

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self._one_of(path=self.path, derive=self.derive, column=self.column, source=self.source)
        if self.source:
            self._refuse_the_keys_of_a_file()
        if (self.derive is None) != (self.from_ is None):
            raise ValueError("derive and from go together, as in {derive: slope, from: elevation}")
        if self.derive and self.kind == "categorical":
            raise ValueError(f"{self.derive} is not categorical; remove kind")
        return self

    def _refuse_the_keys_of_a_file(self) -> None:
        keys = {*LayerSource.model_fields, "height_unit", "smooth"}
        if self.source != "worldcover":
            keys.add("kind")
        if self.index == "bare_soil":
            keys.remove("layer")
            if self.layer and self.layer not in BARE_SOIL_BANDS:
                raise ValueError(f"the `layer` of bare soil is one of {listing(BARE_SOIL_BANDS)}")
        if given := self.model_dump(include=keys, exclude_defaults=True):
            raise ValueError(f"{self.source} takes no {listing(given)}; remove that")


class CostLayer(LayerSource):
    """How hard each cell is to cross. Without `breaks` or `classes`, its values are the costs."""

    covariate: CovariateName | None = None
    """A covariate to use in place of `path`."""
    breaks: list[Number] | None = None
    """Class limits in increasing order. A value on a limit belongs to the class above it."""
    costs: list[Cost] | None = None
    """A cost, or `impassable`, for each interval: one more than `breaks`."""
    classes: dict[str, Cost] | None = None
    """A cost, or `impassable`, for each class."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self._one_of(path=self.path, covariate=self.covariate)
        if self.breaks is None and self.costs is None:
            return self
        if self.classes is not None:
            raise ValueError("give either classes, or breaks with costs")
        breaks = self.breaks or []
        costs = self.costs or []
        if len(costs) != len(breaks) + 1:
            raise ValueError(f"{len(breaks)} breaks need {len(breaks) + 1} costs, not {len(costs)}")
        if any(low >= high for low, high in pairwise(breaks)):
            raise ValueError("breaks must rise; sort them")
        return self


PointsFile = Annotated[Points, shorthand(Points)]


Layout = Literal["wide", "long", "across"]
QualifierMeaning = Literal["detected", "non_detect", "above_range", "rejected"]
_Labels = Annotated[list[_Label], one_or_many(_Label)]


class ColumnNames(Model):
    """The columns of a lab's table. Default: each is found by its heading and its content."""

    analyte: str | None = None
    """In a long table: the column that names the property."""
    result: str | None = None
    """In a long table: the column of results."""
    unit: str | None = None
    """The column of units."""
    qualifier: str | None = None
    """The column of the lab's qualifiers, such as `U`, `J`, `R` and `<`."""
    detected: str | None = None
    """A column that says yes for a detection, and no for a non-detect."""
    censored: str | None = None
    """A column that says yes for a non-detect, and no for a detection."""
    limit: str | None = None
    """The column of detection or reporting limits."""
    method: str | None = None
    """The column of analytical methods."""
    sample_type: str | None = None
    """The column that tells field samples from duplicates, blanks and the lab's controls."""
    duplicate_of: str | None = None
    """The column that names the original of each field duplicate."""
    site: str | None = None
    """The column of locations, such as boreholes, that the samples come from."""


class SampleTable(Points):
    """A table of samples or results, or MODUS XML. Without coordinates it is joined by name."""

    id: str | None = None
    """The column of names. Default: `id`, `site_id` or the like; in a join, the best match."""
    campaign: FilePath | None = None
    """The spec of the campaign whose bags these results belong to. Default: this spec."""
    positions: PointsFile | None = None
    """In place of `campaign`: a table that gives the coordinates of each sample's name."""
    depth: str | None = None
    """The column of depth ranges, such as `0-10`. Default: found by its name."""
    top: str | None = None
    """The column of each layer's upper depth. Default: found by its name."""
    bottom: str | None = None
    """The column of each layer's lower depth. Default: found by its name."""
    layers: Annotated[list[DepthText], AfterValidator(apart)] = []
    """The layers, such as `[0-50, 50-100]`, to which spot samples are assigned by their depth."""
    time: str | None = None
    """The column of years or dates that tells rounds apart; or the year of the whole table."""
    role: Literal["judgement", "control"] | None = None
    """`judgement` sites are left out of means. `control` sites are used for a net change."""
    lab_method: str | None = None
    """The lab's method for all its results. Default: as the table says."""
    depth_unit: Literal["cm", "mm", "m", "in", "ft"] | None = None
    """The unit of its depths. Default: the one that it states, or else cm, with a warning."""
    layout: Layout | None = None
    """A row is a sample (`wide`), a result (`long`) or an analyte (`across`). Default: detected."""
    columns: ColumnNames = ColumnNames()
    """Which column holds what, if that is not detected correctly."""
    ignore: _Labels = []
    """Columns to ignore. Rows that differ only in these can be averaged."""
    skip: _Labels = []
    """The names of rows that are not samples."""
    keep: _Labels = []
    """The names of rows that are samples, although they look like blanks, limits or duplicates."""
    qualifiers: dict[str, QualifierMeaning] = {}
    """What the lab's own qualifiers mean, as in `{K: non_detect}`."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.campaign and self.positions:
            raise ValueError("give either campaign or positions, not both")
        if (self.top is None) != (self.bottom is None) or (self.top and self.depth):
            raise ValueError("give top with bottom, or else depth")
        return self


SampleFile = Annotated[SampleTable, shorthand(SampleTable)]
_ExclusionFile = Annotated[Exclusion, shorthand(Exclusion)]
_CostFile = Annotated[CostLayer, tiles_shorthand(CostLayer)]


class Area(Model):
    """What the design must represent. Default: every cell that is valid in all covariates."""

    boundary: Annotated[Vector, shorthand(Vector)] | None = None
    """Polygons that hold the area."""
    fields: str | None = None
    """The boundary's attribute that names each field. Each field gets a design of its own."""
    exclude: Annotated[list[_ExclusionFile], one_or_many(_ExclusionFile)] = []
    """Features to cut out."""
    crs: Crs | None = None
    """The working CRS, in metres. Default: the grid's if true to scale, else the local UTM zone."""
    resolution: Annotated[float, Field(ge=0.001, le=1e6), InMetres] | None = None
    """The cell size in metres. Default: the first raster's, or else one that suits the area."""
    points: PointsFile | None = None
    """A list of places to use instead of a grid. With `resolution`, they are made into a grid."""


class Access(Model):
    """Where sites may be placed. The design still has to represent the whole area."""

    roads: Roads | None = None
    """Keep sites within a band of distances from these lines."""
    headland: Metres = 0
    """Keep sites and cores this many metres inside the boundary."""
    cost: Annotated[list[_CostFile], one_or_many(_CostFile)] = []
    """Layers of travel cost. A cell has their mean, or is `impassable` if any layer says so."""
