"""The spec's `compare` block, and the combinations of designs and settings that it lists."""

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, model_validator

from sampler.spec.base import (
    CovariateName,
    Distinct,
    Model,
    NonNegative,
    Number,
    Numeric,
    is_word_not_path,
    one_or_many,
    shorthand,
    word_or,
)
from sampler.spec.designs import METHODS, AnyDesign, Size
from sampler.spec.inputs import LayerSource
from sampler.spec.tiles import FileOrPattern

MetricName = Literal[
    "mean_uncertainty",
    "mean_reliability",
    "min_reliability",
    "unrepresented_share",
    "redundancy",
    "mmsd",
    "mssd",
    "feature_mssd",
    "voronoi_cv",
    "lhs_o1",
    "lhs_o3",
    "mean_kriging_variance",
    "mean_error_index",
    "mae",
    "rmse",
    "r2",
    "accuracy",
    "misclassified",
]


class Truth(LayerSource):
    """A map or a measured column that is treated as the true soil in a comparison."""

    path: FileOrPattern | None = None
    """A raster, or a pattern of its tiles; or with `field`, a file of polygons or points."""
    column: str | None = None
    """A column of `area.points`, in place of `path`."""
    kind: Literal["continuous", "categorical"] = "continuous"
    """Whether the values are numbers or classes."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self._one_of(path=self.path, column=self.column)
        return self


class Simulation(Model):
    """For `truth: simulate`: what is added to a random field drawn from `target.variogram`."""

    mean: Number | None = None
    """The random field's mean, on the variogram's scale. Default: the results' mean, or else 0."""
    trend: dict[CovariateName, Number] = {}
    """The effect of one standard deviation of each covariate. Default: as `target.trend` fits."""


class Goal(Model):
    """What a design must achieve, on average over the replicates."""

    metric: MetricName
    """The design metric or map error that the goal is about."""
    value: Number
    """The worst value that is good enough. A distance is in metres."""


class Losses(Model):
    """The loss experiment of Zhao et al. 2019: lose sites, then drop or substitute them."""

    up_to: Annotated[int, Field(ge=1, le=200), Numeric]
    """Lose 1, 2, … up to this many sites of each design, at its largest size."""


if TYPE_CHECKING:
    TruthChoice = Literal["simulate"] | Truth
else:
    _TruthFile = Annotated[Truth, shorthand(Truth)]
    TruthChoice = word_or(Literal["simulate"], _TruthFile, is_word=is_word_not_path)


class Variant(NamedTuple):
    """One design at one size and one setting of the swept keys, not yet validated."""

    name: str
    swept: dict[str, Any]
    options: dict[str, Any]


class Comparison(Model):
    """An experiment: designs × sizes × sweeps × replicates."""

    designs: Annotated[dict[str, dict[str, Any]], Field(min_length=1)]
    """Named `design` blocks. `sizes` supplies their `n`."""
    sizes: Annotated[list[Size], one_or_many(int), Distinct, AfterValidator(sorted)] = []
    """The numbers of new sites. Default: each design's own."""
    replicates: Annotated[int, Field(ge=1, le=10_000), Numeric] = 10
    """The number of runs of each design, each with a different seed."""
    sweep: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}
    """Values to try for a key: `name.key` for one design, `key` for all that take it."""
    truth: TruthChoice | None = None
    """The reference map that designs sample. Without it, only design metrics are compared."""
    simulation: Simulation = Simulation()
    """Settings for `truth: simulate`."""
    validation_points: Annotated[int, Field(ge=10, le=10_000_000), Numeric] = 10_000
    """The most cells at which a replicate's maps are checked against the truth."""
    first_round: AnyDesign | None = None
    """A design sampled first in each replicate, so that infill designs can be compared."""
    rank_by: MetricName | None = None
    """What decides the ranking. Default: the goal's metric, the map error, or coverage."""
    goal: Goal | None = None
    """The report gives the smallest sample size that meets this goal."""
    cost_per_site: NonNegative | None = None
    """The price of one site, in `report.currency`."""
    losses: Losses | None = None
    """Also simulate the effect of sites that turn out to be inaccessible."""

    def swept_keys(self, name: str) -> dict[str, str]:
        """The sweeps that apply to one design, each with the design key that it sets."""
        model = METHODS.get(str(self.designs[name].get("method")))
        keys = {}
        for sweep in self.sweep:
            design_name, _, key = sweep.rpartition(".")
            method_takes_key = model is not None and key in model.model_fields
            if design_name == name or (not design_name and method_takes_key):
                keys[sweep] = key
        return keys

    def variants(self) -> Iterator[Variant]:
        """Every design, at every combination of its sweeps, at every size, in that order."""
        # Without `sizes`, a design runs once, and nothing replaces its own `n`.
        size_changes = [{"n": n} for n in self.sizes] if self.sizes else [{}]
        for name, options in self.designs.items():
            key_of_sweep = self.swept_keys(name)
            for values in product(*(self.sweep[sweep] for sweep in key_of_sweep)):
                sweep_changes = dict(zip(key_of_sweep.values(), values, strict=True))
                for size_change in size_changes:
                    swept = dict(zip(key_of_sweep, values, strict=True))
                    yield Variant(name, swept, options | sweep_changes | size_change)
