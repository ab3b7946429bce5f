"""The spec's soil property and its variogram."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sampler.spec.base import (
    CovariateName,
    CovariateNames,
    Distinct,
    FilePath,
    InUnit,
    Model,
    NonNegative,
    Number,
    Numeric,
    PositiveMetres,
    one_or_many,
    word_or,
)
from sampler.spec.depths import EACH, Depth, DepthTextOrEach, as_shown, depth_of
from sampler.spec.inputs import NoData
from sampler.spec.unit_in_name import with_unit, without_unit

PropertyKind = Literal["continuous", "categorical"]
_GSTAT_NAMES = {"Sph": "spherical", "Exp": "exponential", "Gau": "gaussian", "Mat": "matern"}
_SCALE_NAMES = {
    "log": "log scale",
    "box_cox": "Box-Cox scale",
    "normal_score": "normal-score scale",
}


def _from_gstat_name(name: Any) -> Any:
    return _GSTAT_NAMES.get(name, name) if isinstance(name, str) else name


ModelName = Annotated[
    Literal["spherical", "exponential", "gaussian", "matern"], BeforeValidator(_from_gstat_name)
]


class Anisotropy(Model):
    """Geometric anisotropy, as gstat's `anis = c(angle, ratio)`."""

    angle: Annotated[float, Field(ge=0, lt=360), Numeric]
    """The direction of the longest range, in degrees clockwise from north."""
    ratio: Annotated[float, Field(ge=0.001, le=1), Numeric]
    """The shortest range divided by the longest."""


class _Shape(Model):
    model: ModelName | None = None
    """The variogram model. gstat's `Sph`, `Exp`, `Gau` and `Mat` are accepted too."""
    partial_sill: NonNegative | None = None
    """The sill without the nugget."""
    range: PositiveMetres | None = None
    """gstat's range parameter, in metres."""
    smoothness: Annotated[float, Field(ge=0.05, le=20), Numeric] = 0.5
    """Matérn's κ (gstat's `kappa`)."""
    anisotropy: Anisotropy | None = None
    """Geometric anisotropy: different ranges in different directions."""

    @model_validator(mode="after")
    def _has_both_numbers_or_neither(self) -> Self:
        if (self.partial_sill is None) != (self.range is None):
            raise ValueError("give both partial_sill and range, or neither to have them fitted")
        return self


class Structure(_Shape):
    """One structure of a nested variogram."""

    model: ModelName
    """The variogram model. gstat's `Sph`, `Exp`, `Gau` and `Mat` are accepted too."""


class VariogramOptions(_Shape):
    """A variogram in gstat's conventions. Without `partial_sill` and `range`, it is fitted."""

    nugget: NonNegative | None = None
    """The nugget variance. Default: 0 if the variogram is given in full, and otherwise fitted."""
    structures: Annotated[list[Structure], Field(max_length=4)] = []
    """Nested structures, from the shortest range to the longest. Use this in place of `model`."""

    @property
    def shapes(self) -> Sequence[_Shape]:
        """The variogram's `structures`, or else the variogram itself as the only one."""
        return self.structures or [self]

    @property
    def is_fixed(self) -> bool:
        """Whether it is given in full, so that nothing has to be fitted."""
        return self.shapes[0].range is not None

    @property
    def sill(self) -> float:
        """The nugget plus the partial sills, as far as they are given."""
        return (self.nugget or 0) + sum(shape.partial_sill or 0 for shape in self.shapes)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not (self.model or self.structures):
            raise ValueError("needs a model, such as `model: spherical`, or a list of `structures`")
        for key, field in _Shape.model_fields.items() if self.structures else ():
            if getattr(self, key) != field.default:
                raise ValueError(f"{key} belongs inside each of the structures; move it there")
        if any((shape.range is not None) != self.is_fixed for shape in self.shapes):
            raise ValueError("give every structure its partial_sill and range, or none of them")
        if not self.is_fixed and len({shape.anisotropy for shape in self.shapes}) > 1:
            raise ValueError("structures that are to be fitted must have the same anisotropy")
        if self.is_fixed and not self.sill:
            raise ValueError("has no variance; give a nugget or a partial_sill above 0")
        return self


if TYPE_CHECKING:
    VariogramChoice = Literal["auto"] | VariogramOptions
    BelowLimit = Literal["censored", "half", "limit", "zero", "missing"] | float
    AboveLimit = Literal["limit", "missing"] | float
else:
    VariogramChoice = word_or(Literal["auto"], VariogramOptions)
    BelowLimit = word_or(Literal["censored", "half", "limit", "zero", "missing"], Number)
    AboveLimit = word_or(Literal["limit", "missing"], Number)


class Stock(Model):
    """Makes the target a stock in Mg/ha, from its concentration and the soil's mass."""

    bulk_density: str | None = None
    """The column of bulk densities. Default unit: g/cm³."""
    dry_mass: str | None = None
    """In place of `bulk_density`: the column of each bag's dry fine-soil mass. Default unit: g."""
    core_diameter: Annotated[float, Field(ge=8, le=300), InUnit("mm")] | None = None
    """With `dry_mass`: the corer's inner diameter in millimetres."""
    cores: Annotated[int, Field(ge=1, le=100), Numeric] | None = None
    """With `dry_mass`: how many cores each bag holds."""
    coarse_fragments: str | None = None
    """With `bulk_density`: the column of stone content by volume, as a fraction or a stated %."""
    basis: Literal["depth", "mass"] = "depth"
    """Whether stocks are to the target's fixed `depth`, or to an equivalent soil `mass`."""
    reference_mass: Annotated[float, Field(ge=50, le=100_000), Numeric] | None = None
    """For `basis: mass`: the reference soil mass in Mg/ha."""
    interpolation: Literal["spline", "linear"] = "spline"
    """For `basis: mass`: how cumulative stock is interpolated against cumulative soil mass."""
    short_cores: Literal["rock"] | None = None
    """`rock` takes every short core to end on rock. Default: only those marked so in the table."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.bulk_density is None) == (self.dry_mass is None):
            raise ValueError("give exactly one of bulk_density and dry_mass")
        if self.dry_mass and not (self.core_diameter and self.cores):
            raise ValueError("dry_mass needs core_diameter (mm) and cores")
        if self.dry_mass and self.coarse_fragments:
            raise ValueError("dry_mass is of the fine soil alone; remove coarse_fragments")
        if (self.basis == "mass") != (self.reference_mass is not None):
            raise ValueError("`basis: mass` and reference_mass go together")
        return self


class Target(Model):
    """The soil property. Before any sampling, a design can use a variogram with no column."""

    name: Annotated[str, Field(max_length=60)] = ""
    """The property's name in reports and folders. Default: the name of its column."""
    column: str | None = None
    """The column of `samples` that holds the results."""
    path: FilePath | None = Field(None, alias="from")
    """In place of `column`: a table of limits, with `column`, `threshold` and perhaps `unit`."""
    decimal: Literal[".", ","] | None = None
    """With `from`: the decimal mark of the table of limits. Default: detected."""
    depth: DepthTextOrEach | None = None
    """A depth range such as `0-30` (cm), whose layers are averaged; or `each` for every layer."""
    time: str | None = None
    """The sampling time whose results are used. Default: the latest."""
    stock: Stock | None = None
    """Map the stock instead of the concentration."""
    unit: str = ""
    """The property's unit. Results in other units are converted. Default: the first table's."""
    kind: PropertyKind = "continuous"
    """Whether the results are numbers (`continuous`) or classes (`categorical`)."""
    transform: Literal["none", "log", "box_cox", "normal_score"] = "none"
    """The transform applied before modelling. The variogram describes the transformed values."""
    thresholds: Annotated[list[Number], one_or_many(float), Distinct, AfterValidator(sorted)] = []
    """Thresholds, such as legal limits or the boundaries between grades, in the target's unit."""
    below_limit: BelowLimit | None = None
    """How to treat a non-detect, such as `<0.5` or `ND`. Default: `censored`."""
    above_limit: AboveLimit | None = None
    """How to treat a result above the measuring range, such as `>105`: a rule or a number."""
    nodata: NoData | None = None
    """Missing-value codes, such as -99; or `none` if every value is a real result."""
    variogram: VariogramChoice = "auto"
    """A variogram model, or `auto` to fit several and choose the best."""
    fit: Literal["least_squares", "reml"] = "least_squares"
    """How a variogram is fitted: by weighted least squares as in gstat, or by REML."""
    block: PositiveMetres | None = None
    """Predict block means: the side, in metres, of the square round each cell."""
    trend: CovariateNames = []
    """Covariates for kriging with external drift. A categorical one gives each class a mean."""
    neighbours: Annotated[int, Field(ge=2, le=500), Numeric] | None = None
    """Krige from this many nearest samples (gstat's `nmax`). Default: all, or 50 above 2,000."""
    strata: CovariateName | None = None
    """A categorical covariate for the Geodetector q. Default: compact clusters of the samples."""
    engine: Literal["native", "pykrige", "gstat"] = "native"
    """The program that computes the kriged maps and metrics."""

    @model_validator(mode="after")
    def _classes_are_not_numbers(self) -> Self:
        if self.kind != "categorical":
            return self
        if self.transform != "none" or self.thresholds or self.variogram != "auto":
            raise ValueError("a categorical target has no transform, thresholds or variogram")
        if self.block:
            raise ValueError("classes have no mean over a block; remove it")
        if self.stock:
            raise ValueError("classes have no stock; remove it")
        return self

    @model_validator(mode="after")
    def _stock_has_a_depth(self) -> Self:
        if self.stock and self.stock.basis == "depth" and not self.depth:
            raise ValueError("a stock needs a depth, such as `depth: 0-30`")
        if self.stock and self.stock.basis == "mass" and self.depth == EACH:
            raise ValueError("a stock at a soil mass is of all the layers; remove `depth: each`")
        return self

    @model_validator(mode="after")
    def _leaves_the_table_its_keys(self) -> Self:
        for key in ("column", "name", "thresholds") if self.path else ():
            if getattr(self, key):
                raise ValueError(f"the table in `from` gives each target its {key}; remove {key}")
        if self.decimal and not self.path:
            raise ValueError(
                "decimal is for the table in `from`; that of results goes in `samples`"
            )
        if self.path and (self.kind == "categorical" or self.stock):
            raise ValueError("a table of limits is for concentrations; remove kind and stock")
        return self

    @property
    def stands_for_several(self) -> bool:
        """Whether the target is yet to be expanded, for each row of a table or for each layer."""
        return self.depth == EACH or (self.path is not None and self.column is None)

    @property
    def names_results(self) -> bool:
        """Whether the target names its results, by a column or by a table of limits."""
        return bool(self.column or self.path)

    @property
    def has_thresholds(self) -> bool:
        """Whether the target has thresholds, or will have once its table of limits is read."""
        return bool(self.thresholds or self.path)

    @property
    def label(self) -> str:
        """The target's name, or else its column; empty if it has neither. Files and JSON use it."""
        return self.name or self.column or ""

    @property
    def property_name(self) -> str:
        """The label without the depth, which all the layers of one property share."""
        return self.label.removesuffix(f" {self.depth}")

    @property
    def plain_name(self) -> str:
        """The property's name for a sentence: without its depth, and without a unit in it."""
        name = without_unit(self.property_name, self.unit)
        return without_unit(name, "%") if self.stock else name  # the unit of its concentration

    @property
    def title(self) -> str:
        """What a report calls the target, such as "Lead, 0–50 cm"."""
        name = self.plain_name
        if self.depth and self.layer and self.depth not in name:
            return f"{name}, {as_shown(self.depth)}".removeprefix(", ")
        return name

    @property
    def heading(self) -> str:
        """The title with the unit, which appears once, such as "Lead, 0–50 cm (mg/kg)"."""
        return with_unit(self.title, self.unit)

    @property
    def score_unit(self) -> str:
        """The unit of the values after any transform, such as "log scale"."""
        return self.unit if self.transform == "none" else _SCALE_NAMES[self.transform]

    @property
    def variance_unit(self) -> str:
        """The square of `score_unit`; empty if there is no unit."""
        return f"({self.score_unit})²" if self.score_unit else ""

    @property
    def keeps_censoring(self) -> bool:
        """Whether non-detects are treated as censored, and not as numbers."""
        return self.below_limit in (None, "censored")

    @property
    def layer(self) -> Depth | None:
        """The `depth` in centimetres, if that is a range."""
        return depth_of(self.depth) if self.depth and self.depth != EACH else None

    @property
    def columns(self) -> list[str]:
        """Every column that the target's values are worked out from."""
        names = [self.column]
        if self.stock:
            names += [self.stock.bulk_density, self.stock.dry_mass, self.stock.coarse_fragments]
        return [name for name in names if name]

    @property
    def has_fixed_variogram(self) -> bool:
        """Whether the spec gives the variogram in full, so that nothing has to be fitted."""
        return self.variogram != "auto" and self.variogram.is_fixed
