"""The options of each mapping method. Subclassing `MapOptions` registers a method's options."""

from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from sampler.messages import advise, warn
from sampler.spec.base import (
    CovariateNames,
    Model,
    Numeric,
    Share,
    SimilarityKind,
    is_word_not_path,
    models_by_method,
    shorthand,
    word_or,
)
from sampler.spec.inputs import Points, PointsFile, Vector
from sampler.spec.target import PropertyKind

# In format 1 every method accepts these keys, even one that does not use them. With their defaults.
_KEYS_THAT_ALL_ACCEPT = {
    "covariates": None,
    "similarity": "gaussian",
    "min_similarity": 0,
    "estimate": "median",
    "indicator": False,
}
_Reuse = Literal["leave_one_out", "k_fold", "spatial_folds", "random_sets", "none"]

if TYPE_CHECKING:
    ValidationChoice = _Reuse | Points
    FoldChoice = str | int
else:
    ValidationChoice = word_or(_Reuse, PointsFile, is_word=is_word_not_path)
    FoldChoice = word_or(str, Annotated[int, Field(ge=2, le=1000), Numeric])


class RandomSets(Model):
    """Validation that holds out a random share of the samples, many times."""

    repeats: Annotated[int, Field(ge=1, le=1000), Numeric] = 50
    """How many sets to draw."""
    share: Annotated[float, Field(gt=0, lt=1), Numeric] = 0.25
    """The share of the samples in each set."""


def _allow_unused_keys(schema: dict[str, Any]) -> None:
    """Add to a method's JSON Schema the keys that it accepts but does not use."""
    unused = {"deprecated": True, "description": "Has no effect with this method."}
    for key in _KEYS_THAT_ALL_ACCEPT:
        schema["properties"].setdefault(key, unused)


class MapOptions(Model):
    """How `sampler map` and `sampler compare` predict the target. The default method is kriging."""

    model_config = ConfigDict(json_schema_extra=_allow_unused_keys)
    can_map: ClassVar[tuple[PropertyKind, ...]] = ("continuous",)
    # Whether it gives each zone one value.
    maps_zones: ClassVar[bool] = False
    # Whether it can use a composite that stands for a whole zone.
    takes_composites: ClassVar[bool] = False
    # Whether it can predict the mean over `target.block`.
    predicts_blocks: ClassVar[bool] = False

    method: str
    """The mapping method."""
    validation: ValidationChoice = "k_fold"
    """The kind of cross-validation, or a table of independent points written like `samples`."""
    folds: FoldChoice | None = None
    """The number of folds, or the column that gives each sample's fold. Default: 10."""
    random_sets: RandomSets = RandomSets()
    """Settings for `validation: random_sets`."""

    @model_validator(mode="after")
    def _folds_suit_the_validation(self) -> Self:
        is_in_folds = self.validation in ("k_fold", "spatial_folds")
        is_the_default = self.validation == type(self).model_fields["validation"].default
        if self.folds is not None and not (is_in_folds or is_the_default):
            raise ValueError("folds is for k_fold or spatial_folds; remove it, or `validation`")
        return self

    @property
    def zones_file(self) -> Vector | None:
        """The polygons that a method of zones is to map, if the options name any."""
        return None

    def covariates_used(self, trend: list[str]) -> list[str] | None:
        """The covariates that the map may rest on, given the target's `trend`; None for all."""
        if self.maps_zones:
            return []
        return getattr(self, "covariates", trend)

    def for_composites(self) -> "MapOptions":
        """The options to map with if the results are of composites over zones."""
        return self

    @model_validator(mode="before")
    @classmethod
    def _set_aside_unused_keys(cls, block: Any) -> Any:
        """Drop the keys that this method ignores, warning of any that is not at its default."""
        if not isinstance(block, dict):
            return block
        unused = _KEYS_THAT_ALL_ACCEPT.keys() - cls.model_fields.keys()
        for key in sorted(unused & block.keys()):
            if block[key] != _KEYS_THAT_ALL_ACCEPT[key]:
                text = f"map.{key} has no effect with the method {block.get('method')}."
                advise("map-key-unused", text, key=f"map.{key}")
        return {key: value for key, value in block.items() if key not in unused}


class _LeavesOneOut(MapOptions):
    """A method that can predict each sample from the others without being fitted again."""

    validation: ValidationChoice = "leave_one_out"
    """The kind of cross-validation, or a table of independent points written like `samples`."""


class KrigingOptions(_LeavesOneOut):
    """Maps numbers by kriging, with the variogram and any trend of `target`."""

    predicts_blocks = True
    method: Literal["kriging"] = "kriging"
    estimate: Literal["median", "mean"] = "median"
    """Whether the back-transformed prediction is the median or the mean."""
    indicator: bool = False
    """Use indicator kriging for the probability of exceeding each threshold."""


class _FromCovariates(_LeavesOneOut):
    covariates: Annotated[CovariateNames, Field(min_length=1)] | None = None
    """The covariates to map with. Default: all."""


class SimilarityOptions(_FromCovariates):
    """What the methods that map by environmental similarity share."""

    similarity: SimilarityKind = "gaussian"
    """How similarity in a continuous covariate is measured."""


class IpsmOptions(SimilarityOptions):
    """Maps numbers as the similarity-weighted mean of the samples (Zhu et al. 2015)."""

    method: Literal["ipsm"]
    min_similarity: Share = 0
    """Only samples more similar than this count. A cell with none gets no value."""


class SolimOptions(SimilarityOptions):
    """Maps classes, giving each cell the class of the most similar sample (Zhu et al. 2001)."""

    can_map = ("categorical",)
    method: Literal["solim"]


class RegressionOptions(_FromCovariates):
    """Maps numbers by multiple linear regression on the covariates."""

    method: Literal["regression"]
    estimate: Literal["median", "mean"] = "median"
    """Whether the back-transformed prediction is the median or the mean."""


class ZoneMapOptions(_LeavesOneOut):
    """Gives each zone one value: the mean of its results, or their commonest class."""

    can_map = ("continuous", "categorical")
    maps_zones = True
    takes_composites = True
    method: Literal["zones"]
    zones: Annotated[Vector, shorthand(Vector)] | None = None
    """A file of polygons. Default: the zones of the run, or else the fields."""

    @property
    def zones_file(self) -> Vector | None:
        """The file of polygons that `zones` names, if any."""
        return self.zones


class LearnerOptions(MapOptions):
    """A method that has to be fitted again for each fold of a cross-validation."""

    validation: ValidationChoice = "spatial_folds"
    """The kind of cross-validation, or a table of independent points written like `samples`."""
    covariates: CovariateNames | None = None
    """The covariates to map with; `[]` for none. Default: all."""


class GaussianProcessOptions(LearnerOptions):
    """Maps numbers by a Gaussian process of position and covariates. It needs no variogram."""

    takes_composites = True
    predicts_blocks = True
    method: Literal["gaussian_process"]
    estimate: Literal["median", "mean"] = "median"
    """Whether the back-transformed prediction is the median or the mean."""


class RandomForestOptions(LearnerOptions):
    """Maps numbers or classes by a random forest."""

    can_map = ("continuous", "categorical")
    method: Literal["random_forest"]
    trees: Annotated[int, Field(ge=20, le=2000), Numeric] = 200
    """How many trees to grow."""
    coordinates: bool = True
    """Let the trees split on position as well as on the covariates."""


class AutoOptions(LearnerOptions):
    """Maps numbers or classes by the method or blend that suits the results best."""

    can_map = ("continuous", "categorical")
    predicts_blocks = True
    method: Literal["auto"]

    def for_composites(self) -> MapOptions:
        """The options of a map of zones, since composites cannot validate a finer map."""
        warn(
            "zones-mapped-whole",
            "Each sample is a composite over a zone, so the map gives each zone its own result "
            "and shows no variation within it.",
            "To map within the zones, change `map.method` from `auto` to `gaussian_process`.",
            key="map.method",
        )
        options = ZoneMapOptions(method="zones", folds=self.folds)
        if self.validation == "spatial_folds":
            return options
        return options.model_copy(update={"validation": self.validation})


MAP_METHODS = models_by_method(MapOptions)


def methods_for(kind: PropertyKind) -> list[str]:
    """The methods that can map this kind of property from points."""
    return [
        method
        for method, model in MAP_METHODS.items()
        if kind in model.can_map and not model.maps_zones
    ]


def default_map(kind: PropertyKind) -> MapOptions:
    """The options for a spec that has no `map` block: kriging for numbers, SoLIM for classes."""
    return SolimOptions(method="solim") if kind == "categorical" else KrigingOptions()


def _with_a_method(block: Any) -> Any:
    """Let a bare word name the method, and make it kriging if a block names none."""
    if isinstance(block, str):
        return {"method": block}
    if isinstance(block, dict):
        return {"method": "kriging"} | block
    return block


if TYPE_CHECKING:
    AnyMap = MapOptions
else:
    _UnionOfMethods = reduce(or_, MAP_METHODS.values())
    _Tagged = Annotated[_UnionOfMethods, Field(discriminator="method")]
    AnyMap = Annotated[
        _Tagged, BeforeValidator(_with_a_method, json_schema_input_type=str | _Tagged)
    ]
