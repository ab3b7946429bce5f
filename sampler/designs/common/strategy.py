"""The contract of a design method, and what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Generic, TypeVar

from sampler.content import Block, Layer
from sampler.core.arrays import Array, Rng
from sampler.core.covariates.variables import Kind, Variable
from sampler.core.search.spacing import Jammed
from sampler.designs.common.constraints import Constraints
from sampler.designs.common.substitute_rules import BySimilarity, SubstituteRule
from sampler.errors import InputError, UnmetError, blame
from sampler.ledger.design import SamplingDesign
from sampler.measures import length
from sampler.messages import warn
from sampler.model.precision import Grading
from sampler.model.soil_model import SoilModel
from sampler.spec.base import SimilarityKind
from sampler.spec.designs import DesignOptions
from sampler.spec.target import Target
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples
from sampler.text import count, listing

Options = TypeVar("Options", bound=DesignOptions)
_PACKED_PLACES_PER_SITE = 20  # a packing may stop once it leaves this much choice


@dataclass(frozen=True)
class Design:
    """New sites, and what the method has to show for them.

    - `cells` has the most important site first, if the method `is_ranked`.
    - `account` is a paragraph for a paper's methods section, and `blocks` go into the report.
    - `columns` have a value for each site, and `rasters` one for each cell.
    - `stages` numbers the sites' stages from 1.
    - `spacing` is the distance between a grid's nodes, in metres.
    - `xy` and `ids` are given if the method sets the sites' exact positions or names.
    - `purpose` replaces the method's own `purpose`, if this design needs other words.
    - `strata` has each cell's stratum.
    - `is_packed` says that the sites jammed under min_distance.
    - `soil_models` are any kriging models that placed the sites, by their targets' labels.
    - `zones` has each cell's zone, if each site stands for the zone that it lies in.
    - `drawn_as` is the probability design of the earlier round, if a revisit keeps to one.
    - `has_learnt` says that a method which can do without results had some to go by.
    - `by_field` has a farm's own design for each field, by the field's number.
    - `judgement_names` are the names of the last sites, which were chosen by judgement and which
      `ids` leaves out. An empty name is still to be generated.
    """

    cells: Array
    account: str
    columns: dict[str, Any] = field(default_factory=dict)
    rasters: dict[str, Layer] = field(default_factory=dict)
    blocks: Sequence[Block] = ()
    metrics: dict[str, float] = field(default_factory=dict)
    stages: Array | None = None
    spacing: float | None = None
    xy: Array | None = None
    ids: list[str] | None = None
    purpose: str = ""
    strata: Array | None = None
    is_packed: bool = False
    soil_models: dict[str, SoilModel] = field(default_factory=dict)
    zones: Array | None = None
    drawn_as: SamplingDesign | None = None
    has_learnt: bool = False
    by_field: dict[int, "Design"] = field(default_factory=dict)
    judgement_names: Sequence[str] = ()

    @property
    def designed_count(self) -> int:
        """How many sites the method chose. Any others were chosen by judgement."""
        return len(self.cells) - len(self.judgement_names)

    @property
    def is_drawn(self) -> bool:
        """Whether the method's own sites are a probability sample, and so have weights."""
        return "weight" in self.columns

    def site_xy(self, survey: Survey) -> Array:
        """Each site's (x, y) in metres: its own if it brings one, or else its cell's centre."""
        return survey.xy(self.cells) if self.xy is None else self.xy

    def samples(self, survey: Survey) -> Samples:
        """The sites as samples that have no results yet."""
        return replace(survey.sample_cells(self.cells), xy=self.site_xy(survey))


class Strategy(ABC, Generic[Options]):
    """A design method with its options. `farm.py` calls its `check` and `design`.

    A method implements `place`, and `inspect` if its options can be at odds with the data.
    `title`, `purpose` and `references` are for reports; `substitutes` finds a lost site's stand-in.
    A report leads with the metrics that the method `aims` at, and with the first layer that it has
    of those that are `shown_by`; or else with the base map.
    """

    title: ClassVar[str]
    purpose: ClassVar[str]
    references: ClassVar[tuple[str, ...]] = ()
    aims: ClassVar[tuple[str, ...]] = ("mmsd", "voronoi_cv")
    shown_by: ClassVar[tuple[str, ...]] = ()
    substitutes: ClassVar[SubstituteRule] = BySimilarity()
    # Whether each field of a farm gets a design of its own.
    is_by_field: ClassVar[bool] = True

    def __init__(self, options: Options, targets: Sequence[Target]) -> None:
        self.options = options
        self.targets = targets

    @property
    def n(self) -> int:
        """The number of sites, for a method that must be given one."""
        assert self.options.n is not None
        return self.options.n

    @abstractmethod
    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """Choose sites among `rules.cells`. Raise `Jammed` on running out of room."""

    def inspect(self, survey: Survey, rules: Constraints) -> None:
        """Raise any fault that can be found without designing."""

    def strata(self, survey: Survey, rng: Rng) -> Layer | None:
        """The strata, worked out afresh; None without strata. A design's own are in its result."""
        return None

    def substitute_rule(self, drawn_as: SamplingDesign | None) -> SubstituteRule:
        """The rule for finding substitutes, given any probability design that it was `drawn_as`."""
        return self.substitutes

    @property
    def similarity(self) -> SimilarityKind:
        """The kind of similarity that the metrics use, which is the method's own."""
        return "range"

    @property
    def grading(self) -> Grading:
        """The rule by which the metrics count a cell's grade as doubtful: the method's own."""
        return Grading()

    def check(self, survey: Survey) -> Constraints:
        """The constraints on the sites, after raising any fault that needs no design to find."""
        with blame("design"):
            rules = Constraints.of(survey, self.options.min_distance)
            rules.require(self.options.n or 1)
            if "covariates" in self.options.needs:
                survey.require(self.options.covariates)
            self.inspect(survey, rules)
        return rules

    def design(self, survey: Survey, rng: Rng) -> Design:
        """The finished design. If the sites jam, it starts again among tightly packed places."""
        rules = self.check(survey)
        rng_state_at_start = rng.bit_generator.state
        with blame("design"):
            try:
                design = self.place(survey, rules, rng)
            except Jammed as jam:
                rng.bit_generator.state = rng_state_at_start
                design = self._place_tightly(survey, rules, rng, jam)
        if self.options.is_random_within_cells and survey.grid:
            account = f"{design.account} Each site was placed at a random point within its cell."
            design = replace(design, account=account, xy=rules.anywhere_in(design.cells, rng))
        rules.assert_kept(design.cells, design.site_xy(survey), self.options.is_revisit)
        return design

    def _place_tightly(self, survey: Survey, rules: Constraints, rng: Rng, jam: Jammed) -> Design:
        """Try again among places that are packed in rows, since sites placed freely waste room."""
        wanted = self.options.n or jam.wanted
        packed = rules.packed(_PACKED_PLACES_PER_SITE * wanted)
        apart = f" {length(rules.min_distance)} apart" if rules.min_distance else ""
        problem = f"the tightest packing found holds {count(len(packed.cells), 'site')}{apart}"
        if wanted <= len(packed.cells):
            problem = f"{self.options.method} could place only {jam.placed:,}{apart}{jam.where}"
            wanted = jam.wanted or wanted
            try:
                self.inspect(survey, packed)
                design = self.place(survey, packed, rng)
            except (Jammed, UnmetError):
                pass  # the first jam is what gets reported, below
            else:
                warn(
                    "sites-tightly-packed",
                    "The minimum distance between sites leaves little room, so the sites were "
                    f"chosen among only {len(packed.cells):,} tightly packed places.",
                    "Lower `design.min_distance` to give the method more freedom.",
                    key="design.min_distance",
                )
                return replace(design, is_packed=True)
        key = "design.min_distance" if rules.min_distance else "design.n"
        raise UnmetError(f"{problem}, not {wanted:,}; lower n or min_distance", key) from None

    def variables(self, survey: Survey, classes: bool = True) -> list[Variable]:
        """The covariates to design with. Without `classes`, categorical ones cannot be used."""
        variables = survey.require(self.options.covariates)
        if classes:
            return variables
        usable = [variable for variable in variables if variable.kind != "categorical"]
        categorical = [variable for variable in variables if variable.kind == "categorical"]
        # They are passed over in silence, unless the user named one or there is nothing else.
        if not usable or (self.options.covariates and categorical):
            names = listing(variable.name for variable in categorical)
            raise InputError(
                f"{self.options.method} cannot use categorical covariates ({names}); "
                "name continuous ones",
                "design.covariates",
            )
        return usable


def named_variable(survey: Survey, name: str, key: str, kind: Kind | None = None) -> Variable:
    """The covariate that the option `design.<key>` names, even a constant one.

    Raises `InputError` if a `kind` is asked for, and the covariate is of another.
    """
    covariates = survey.variables + survey.constants
    variable = next(covariate for covariate in covariates if covariate.name == name)
    if kind and variable.kind != kind:
        raise InputError(f'"{name}" is {variable.kind}; name a {kind} covariate', f"design.{key}")
    return variable


def similarity_account(kind: SimilarityKind, variables: Sequence[Variable]) -> str:
    """The sentence of a methods paragraph that defines the similarity of two locations."""
    measure = "Gaussian" if kind == "gaussian" else "range-scaled (Gower)"
    return (
        f"The similarity of two locations was the minimum of their {measure} similarities in "
        f"{names_of(variables)}."
    )


def names_of(variables: Sequence[Variable]) -> str:
    """The covariates' names as prose: "slope", or "slope, wetness and elevation"."""
    return in_prose([variable.name for variable in variables])


def in_prose(names: Sequence[str]) -> str:
    """The names joined by commas, with "and" before the last."""
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} and {names[-1]}"
