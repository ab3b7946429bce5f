"""The options of each design method. Subclassing `DesignOptions` registers a method's options."""

import math
from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator
from pydantic_core import PydanticKnownError

from sampler.spec import limits
from sampler.spec.base import (
    CovariateName,
    CovariateNames,
    FilePath,
    Hectares,
    InMetres,
    Metres,
    Model,
    Numeric,
    PositiveHectares,
    PositiveMetres,
    Share,
    SimilarityKind,
    models_by_method,
    one_or_many,
    word_or,
)
from sampler.spec.inputs import Points, PointsFile
from sampler.spec.spread import Spread
from sampler.units import M2_PER_HECTARE

Size = Annotated[int, Field(ge=1, le=limits.SITES), Numeric]
Effort = Annotated[float, Field(gt=0, le=100), Numeric]
_COUNT_KEYS = ("n", "per_field", "area_per_site", "hectares_per_site")
_ClusterCount = Annotated[int, Field(ge=2, le=100), Numeric]
_ClusterRange = Annotated[list[_ClusterCount], Field(min_length=1, max_length=2), one_or_many(int)]


def _is_auto(value: object) -> bool:
    return value == "auto"


def _is_one_name(value: object) -> bool:
    return not isinstance(value, list)


if TYPE_CHECKING:
    Allocation = Literal["proportional", "equal", "neyman"] | dict[str, int]
    BlockSize = Literal["auto"] | float
    ZoneCount = Literal["auto"] | int
    Count = int  # `auto` is replaced by its answer before any method sees it
    StrataSource = str | list[str]
else:
    Allocation = word_or(
        Literal["proportional", "equal", "neyman"],
        dict[str, Annotated[int, Field(ge=0, le=limits.SITES), Numeric]],
    )
    BlockSize = word_or(Literal["auto"], PositiveMetres)
    ZoneCount = word_or(Literal["auto"], Annotated[int, Field(ge=1, le=limits.ZONES), Numeric])
    Count = word_or(Literal["auto"], Size, is_word=_is_auto)
    StrataSource = word_or(CovariateName, CovariateNames, is_word=_is_one_name)


class DesignOptions(Model):
    """Every design method takes these keys."""

    # What the rest of the spec must supply for this method. `rules.py` checks it.
    needs: ClassVar[tuple[Literal["covariates", "variogram", "results"], ...]] = ()
    # Whether each site stands for a zone that the method draws.
    sites_are_zones: ClassVar[bool] = False
    # The word for `protocol.composite.over` that names the method's own parts of the area, if any.
    divides_into: ClassVar[str] = ""
    # Whether every site has a known inclusion probability.
    is_probability_design: ClassVar[bool] = False
    # Whether its sites follow a regular pattern.
    is_systematic: ClassVar[bool] = False
    # Whether the first sites are the ones to keep if time runs short.
    is_ranked: ClassVar[bool] = True
    # Whether it goes back to earlier sites.
    is_revisit: ClassVar[bool] = False
    # Whether `size` is to ask the method itself how many sites a map needs.
    has_an_error_curve: ClassVar[bool] = False

    method: str
    """The design method."""
    per_field: Size | None = None
    """In place of `n`: this many sites in each field."""
    area_per_site: PositiveHectares | None = None
    """In place of `n`: the area for each site, such as `2.5 ac`. It sets a grid's spacing."""
    hectares_per_site: PositiveHectares | None = None
    """Like `area_per_site`, but for a grid of points it sets the number of sites instead."""
    n: Count | None = None
    """The number of new sites, divided among fields by area. `auto` takes it from `size`."""
    covariates: Annotated[CovariateNames, Field(min_length=1)] | None = None
    """The covariates to design and score with. Default: all that the method can use."""
    include: PointsFile | None = None
    """A table of extra sites chosen by judgement. They are used in maps, but not in means."""
    min_distance: Metres = 0
    """The minimum distance in metres from a new site to any other site or existing sample."""
    reserves: Annotated[int, Field(ge=0, le=10), Numeric] = 0
    """How many substitutes to work out beforehand for each site."""
    prefix: Annotated[str, Field(pattern=r"^[^\W\d]\w{0,11}$")] = "S"
    """The start of each site's name: a letter, then up to 11 letters or digits."""

    def spread_over(self, covariates: Sequence[str]) -> Spread | None:
        """What a well-spread probability design covers, given all the spec's covariates."""
        return None

    @property
    def rests_on_kriging(self) -> bool:
        """Whether the method places its sites by the target's kriging model."""
        return "variogram" in self.needs or "results" in self.needs

    @property
    def uses_results(self) -> bool:
        """Whether the samples' values shape the design, and not just their places."""
        return self.rests_on_kriging

    @property
    def is_random_within_cells(self) -> bool:
        """Whether a site lies anywhere in its cell, and not at the centre."""
        return False

    @property
    def has_a_count(self) -> bool:
        """Whether `n`, or a key in its place, says how many sites there are."""
        return bool(self.n or self.per_field or self.hectares_for_a_site)

    @property
    def hectares_for_a_site(self) -> float | None:
        """The area that sets the number of sites, under either of its keys."""
        return self.area_per_site or self.hectares_per_site

    @property
    def sets_its_own_counts(self) -> bool:
        """Whether the options fix each stratum's sample size, so that fields cannot share `n`."""
        return False

    @property
    def is_auto(self) -> bool:
        """Whether the number of sites is still to be worked out."""
        return _is_auto(self.n)

    @property
    def has_fixed_strata(self) -> bool:
        """Whether it has strata, and their number does not follow from that of the sites."""
        return False

    @property
    def allocates_equally(self) -> bool:
        """Whether each stratum gets as many sites as any other, whatever its area."""
        return False

    @property
    def renewed_share(self) -> float:
        """The share of an earlier round's sites that a revisit replaces."""
        return 0

    @property
    def grid_shape(self) -> str:
        """The grid pattern that `size` assumes when it works out a spacing."""
        return "square"

    @property
    def earlier_campaign(self) -> str | None:
        """The spec whose sites a revisit goes back to."""
        return None

    @model_validator(mode="after")
    def _has_one_count(self) -> Self:
        counts = [key for key in _COUNT_KEYS if getattr(self, key)]
        if len(counts) > 1:
            raise ValueError(f"{' and '.join(counts)} both set the number of sites; keep one")
        return self

    def with_count(self, n: int) -> Self:
        """A copy with `n` in place of any other key for the number of sites."""
        return self.model_copy(update=dict.fromkeys(_COUNT_KEYS) | {"n": n})

    def with_size(self, n: int, spacing: float | None) -> Self:
        """A copy that uses the number of sites, or the grid spacing, that `size` worked out."""
        return self.with_count(n)

    def for_composites(self) -> Self:
        """The options to use when each site is a composite over its part of the area."""
        return self


class _Sized(DesignOptions):
    # `n` is checked after the keys that can replace it, and even if it is absent.
    n: Annotated[Count | None, Field(validate_default=True)] = None
    """The number of new sites. Required, unless `per_field` or `area_per_site` gives it."""

    @field_validator("n")
    @classmethod
    def _is_given(cls, n: int | None, info: ValidationInfo) -> int | None:
        # A key that failed its own check is absent from the data, and has been reported.
        if n is None and all(info.data.get(key, True) is None for key in _COUNT_KEYS[1:]):
            raise PydanticKnownError("missing")
        return n


class _Drawn(DesignOptions):
    is_probability_design = True
    within_cell: Literal["centre", "random"] = "centre"
    """Where in its cell a site lies. With `random`, any point of the area can be selected."""

    @property
    def is_random_within_cells(self) -> bool:
        """Whether `within_cell` is `random`."""
        return self.within_cell == "random"


class _Annealed(_Sized):
    effort: Effort = 1
    """Multiplies the length of the search. More effort takes longer, and may improve the design."""


class SplitMergeOptions(DesignOptions):
    """The fewest sites that each represent their part of the area reliably (Zhang et al. 2017)."""

    needs = ("covariates",)
    method: Literal["split_merge"]
    min_reliability: Annotated[float, Field(gt=0, lt=1), Numeric] | None = None
    """Every site must reach this reliability. Needed unless `n` is given."""
    max_redundancy: Annotated[float, Field(gt=0, le=1), Numeric] = 1
    """No new site may be this similar to another site."""
    refine: bool = True
    """Improve the result by moving and dropping sites. `false` is the paper's method."""
    similarity: SimilarityKind = "range"
    """How similarity in a continuous covariate is measured."""
    effort: Effort = 1
    """Multiplies the length of the search. More effort takes longer, and may improve the design."""

    @model_validator(mode="after")
    def _has_a_goal(self) -> Self:
        if not self.has_a_count and self.min_reliability is None:
            raise ValueError("give min_reliability (such as 0.85), n, or both")
        return self


class HierarchicalOptions(DesignOptions):
    """Typical places of the main landscape patterns, most important first (Yang et al. 2013)."""

    needs = ("covariates",)
    method: Literal["hierarchical"]
    n: Size | None = None
    """Keep only the first n sites of the ordered list."""
    clusters: _ClusterRange = [8, 13]
    """The lowest and highest number of clusters."""
    fuzziness: Annotated[float, Field(gt=1, le=10), Numeric] = 2
    """The fuzziness exponent of fuzzy c-means."""
    membership: Annotated[float, Field(gt=0.5, lt=1), Numeric] = 0.6
    """The membership at which a cell belongs to a class."""
    per_chain: Size = 3
    """The sites in each chain (cells that always cluster together), counting existing samples."""
    min_cells: Annotated[int, Field(ge=1), Numeric] = 20
    """Chains with fewer cells get no site."""
    clip: Annotated[float, Field(ge=0, le=25), Numeric] = 0.5
    """The per cent of values clipped as outliers at each end."""
    curvatures: CovariateNames | None = None
    """Covariates rescaled so that 0 stays 0. Default: derived curvatures, and names with `curv`."""
    within: CovariateName | None = None
    """A categorical covariate whose classes are clustered separately."""
    engine: Literal["native", "scikit-fuzzy"] = "native"
    """The implementation of fuzzy c-means."""

    @model_validator(mode="after")
    def _range_rises(self) -> Self:
        if self.clusters[0] > self.clusters[-1]:
            raise ValueError("clusters is a range; write the lower number first")
        return self


class SuperGridOptions(_Sized):
    """Sites in every block of a coarse grid, more where covariates vary (Wang et al. 2019)."""

    needs = ("covariates",)
    method: Literal["super_grid"]
    guide: CovariateName
    """The covariate, such as yield, that picks the cells within a block."""
    block_size: BlockSize = "auto"
    """The side of a block in metres, or `auto` to balance map and covariate coverage."""
    selection: Literal["variance", "spread"] = "variance"
    """`variance` is the paper's rule; `spread` takes the cells that cover the map best."""


class ErrorIndexOptions(_Annealed):
    """Infill sites where it is least certain if a threshold is exceeded (Gao et al. 2017)."""

    needs = ("results",)
    method: Literal["error_index"]
    benchmark: Share = 0.5
    """A cell whose error index is above this counts as doubtful."""
    indicator: bool = False
    """Use indicator kriging, for data that no transform makes normal."""


class DelineateOptions(_Annealed):
    """Infill sites that minimise the area expected to be misclassified at a threshold."""

    needs = ("results",)
    method: Literal["delineate"]

    @property
    def rests_on_kriging(self) -> bool:
        """False, since this method uses the Gaussian process instead."""
        return False

    @property
    def uses_results(self) -> bool:
        """True, since this method cannot work without results."""
        return True


class KrigingVarianceOptions(_Annealed):
    """The sites that give the lowest mean kriging variance."""

    needs = ("variogram",)
    method: Literal["kriging_variance"]


class MapErrorOptions(_Annealed):
    """The sites that minimise a map's expected error. It uses any results, and no variogram."""

    has_an_error_curve = True
    method: Literal["map_error"]

    @property
    def uses_results(self) -> bool:
        """True, since this method learns from any results that there are."""
        return True


class MmsdOptions(_Annealed):
    """The sites that give the lowest mean distance from a cell to its nearest site."""

    method: Literal["mmsd"]


class RandomOptions(_Sized, _Drawn):
    """Simple random sampling."""

    method: Literal["random"]


class StratifiedOptions(_Drawn):
    """Random sampling within classes, ranges of a covariate, clusters, or compact parts."""

    divides_into = "stratum"
    is_ranked = False
    method: Literal["stratified"]
    by: StrataSource | None = None
    """The covariate to stratify by, or a list for k-means clusters. Default: geographic strata."""
    strata: Annotated[int, Field(ge=1, le=limits.SITES), Numeric] | None = None
    """The number of ranges or clusters (default 4), or of geographic strata (default n / 2)."""
    cut: Literal["quantiles", "root_frequency"] = "quantiles"
    """Where a continuous covariate is cut: at equal areas, or by its cumulative √f."""
    equal_area: bool = False
    """Make geographic strata equal in area."""
    min_per_stratum: Annotated[int, Field(ge=1, le=100), Numeric] = 1
    """The fewest sites in any stratum. Two are needed to estimate a stratum's variance."""
    allocation: Allocation = "proportional"
    """The rule for allocating sites to strata, or the number of sites in each stratum."""
    guide: CovariateName | None = None
    """For `neyman`: a continuous covariate whose variance is a proxy for the soil property's."""

    @property
    def sets_its_own_counts(self) -> bool:
        """Whether the allocation gives a number of sites for each stratum."""
        return isinstance(self.allocation, dict)

    @property
    def has_fixed_strata(self) -> bool:
        """Whether `by` or `strata` fixes the strata. By default their number depends on `n`."""
        return bool(self.by or self.strata)

    @property
    def allocates_equally(self) -> bool:
        """Whether `allocation` is `equal`."""
        return self.allocation == "equal"

    @model_validator(mode="after")
    def _keys_suit_the_strata(self) -> Self:
        if self.equal_area and self.by:
            raise ValueError("equal_area is for geographic strata; remove it, or `by`")
        if self.cut != "quantiles" and not isinstance(self.by, str):
            raise ValueError("cut is for one continuous covariate; name that as `by`")
        return self

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if isinstance(self.allocation, dict):
            total = sum(self.allocation.values())
            if self.per_field or self.hectares_for_a_site:
                raise ValueError("the allocation sets the number of sites; remove the other key")
            if self.n not in (None, total):
                raise ValueError(f"the allocation adds up to {total}, not {self.n}; remove n")
            if not 0 < total <= limits.SITES:
                raise ValueError(f"the allocation must add up to between 1 and {limits.SITES:,}")
        elif not self.has_a_count:
            raise ValueError("give n, or an allocation for each stratum")
        return self


class GridOptions(DesignOptions):
    """A regular grid."""

    divides_into = "cell"
    is_systematic = True
    is_ranked = False
    method: Literal["grid"]
    spacing: PositiveMetres | None = None
    """The distance in metres between neighbouring sites. Give this, `area_per_site` or `n`."""
    shape: Literal["square", "triangular"] = "square"
    """The grid's pattern."""
    origin: Literal["random", "centred"] | None = None
    """The grid's position. Default: `centred` for cells and `area_per_site`, else `random`."""

    @property
    def grid_shape(self) -> str:
        """The grid's pattern, from `shape`."""
        return self.shape

    def with_size(self, n: int, spacing: float | None) -> Self:
        """A copy with the spacing that `size` worked out, or else with its number of sites."""
        return self.model_copy(update={"n": None if spacing else n, "spacing": spacing})

    @property
    def hectares_for_a_site(self) -> float | None:
        """The area that sets the number of sites. A grid's `area_per_site` sets its spacing."""
        return self.hectares_per_site

    @property
    def fixed_spacing(self) -> float | None:
        """The spacing in metres, or None if the grid is to be fitted to a number of sites."""
        return self._spacing_for(self.area_per_site) if self.area_per_site else self.spacing

    @property
    def is_centred(self) -> bool:
        """Whether the grid is centred on the area, which is the default with `area_per_site`."""
        return self.origin == "centred" if self.origin else bool(self.area_per_site)

    def _spacing_for(self, hectares: float) -> float:
        row_height = 1 if self.shape == "square" else math.sqrt(3) / 2
        return math.sqrt(M2_PER_HECTARE * hectares / row_height)

    def for_composites(self) -> Self:
        """A copy for composites over cells: centred by default, with cells of the given area."""
        changes: dict[str, object] = {"origin": self.origin or "centred"}
        if hectares := self.hectares_per_site:
            changes |= {"hectares_per_site": None, "spacing": self._spacing_for(hectares)}
        return self.model_copy(update=changes)

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if [self.has_a_count, bool(self.spacing), bool(self.area_per_site)].count(True) != 1:
            raise ValueError("give exactly one of n, spacing and area_per_site")
        return self


class SpatialCoverageOptions(_Annealed):
    """Sites spread evenly over the map, around any existing samples."""

    method: Literal["spatial_coverage"]


class KmeansOptions(_Annealed):
    """Sites spread evenly over covariate space, around any existing samples."""

    needs = ("covariates",)
    method: Literal["kmeans"]


class BalancedOptions(_Sized, _Drawn):
    """A well-spread probability sample, by the local pivotal method."""

    method: Literal["balanced"]
    spread: Literal["space", "covariates", "both"] | None = None
    """What to spread the sites over. Default: `space`, or `both` if `covariates` is given."""

    @property
    def spreads_over_covariates(self) -> bool:
        """Whether the sites are spread over covariates. By default they are if any are named."""
        return self.spread != "space" if self.spread else bool(self.covariates)

    def spread_over(self, covariates: Sequence[str]) -> Spread:
        """What the sites are spread over. Covariates that the design names replace the spec's."""
        if not self.spreads_over_covariates:
            return Spread(over_map=True, covariates=())
        names = tuple(self.covariates or covariates)
        return Spread(over_map=self.spread != "covariates", covariates=names)


class CubeOptions(_Sized, _Drawn):
    """A well-spread probability sample, balanced on the covariates by the cube method."""

    needs = ("covariates",)
    method: Literal["cube"]

    @property
    def spreads_over_covariates(self) -> bool:
        """True, since the cube method always uses the covariates."""
        return True

    def spread_over(self, covariates: Sequence[str]) -> Spread:
        """What the sites are spread over: both the map and the covariates."""
        names = tuple(self.covariates or covariates)
        return Spread(over_map=True, covariates=names, is_balanced=True)


class RevisitOptions(DesignOptions):
    """A return to the sites of an earlier round, under the same names, to measure a change."""

    is_revisit = True
    is_ranked = False
    is_probability_design = True  # if the earlier one was, which the run records
    method: Literal["revisit"]
    campaign: FilePath | None = None
    """The earlier round's spec. Default: go back to the places of `samples`."""
    offset: Annotated[float, Field(ge=0, le=50), InMetres] = 2
    """The distance in metres from each earlier sampling point."""
    renew: Share = 0
    """The share of the sites to replace by new random ones."""

    @property
    def earlier_campaign(self) -> str | None:
        """The earlier round's spec, from `campaign`."""
        return self.campaign

    @property
    def renewed_share(self) -> float:
        """The share of the sites to replace, from `renew`."""
        return self.renew

    @model_validator(mode="after")
    def _takes_the_earlier_sites(self) -> Self:
        if self.has_a_count or self.min_distance:
            raise ValueError(
                "the earlier round sets the sites; remove their number and min_distance"
            )
        return self


class ClhsOptions(_Annealed):
    """A conditioned Latin hypercube: each covariate's distribution reproduced in the sample."""

    needs = ("covariates",)
    method: Literal["clhs"]
    cost_weight: Annotated[float, Field(ge=0, le=100), Numeric] = 0.5
    """How strongly to prefer cells that are cheap in `access.cost`."""


class UncertaintyOptions(_Sized):
    """Sites added one at a time, each where it most lowers the mean uncertainty (dissimilarity)."""

    needs = ("covariates",)
    method: Literal["uncertainty"]
    similarity: SimilarityKind = "range"
    """How similarity in a continuous covariate is measured."""
    stages: Annotated[int, Field(ge=1, le=100), Numeric] = 3
    """The ordered list is cut into this many stages, which the route visits in turn."""


class ZonesOptions(DesignOptions):
    """Management zones, from fuzzy clusters of the covariates. Each zone is one site."""

    needs = ("covariates",)
    sites_are_zones = True
    is_ranked = False
    method: Literal["zones"]
    zones: ZoneCount = "auto"
    """The number of zones in each field. `auto` chooses from 2 to 6 by how well they separate."""
    min_hectares: Hectares | None = None
    """Smaller patches are merged into their neighbours. Default: 0.5, or less in a small field."""

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if self.has_a_count and self.zones != "auto":
            raise ValueError("each zone is a site, so give either zones or the number of sites")
        return self


class GivenOptions(DesignOptions, Points):
    """Sites from a file, to be scored, reported and taken to the field."""

    is_ranked = False
    method: Literal["given"]
    n: Size | None = None
    """Keep only the first n rows."""
    snap: bool = True
    """Move each site to its cell's centre. `false` keeps the file's coordinates."""

    @model_validator(mode="after")
    def _counts_rows(self) -> Self:
        if self.per_field or self.hectares_for_a_site:
            raise ValueError("the file sets the number of sites in each field; remove that key")
        return self


METHODS = dict(sorted(models_by_method(DesignOptions).items()))

if TYPE_CHECKING:
    AnyDesign = DesignOptions
else:
    _UnionOfMethods = reduce(or_, METHODS.values())
    AnyDesign = Annotated[_UnionOfMethods, Field(discriminator="method")]
