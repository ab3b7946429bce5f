"""The whole spec."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from sampler.errors import SamplerError
from sampler.spec import limits
from sampler.spec.base import AnyPath, Distinct, Model, Numeric, one_or_many, shorthand, word_or
from sampler.spec.compare import Comparison
from sampler.spec.covariate_list import name_the_covariates
from sampler.spec.designs import AnyDesign, DesignOptions
from sampler.spec.document import SpecOrigin
from sampler.spec.fieldwork import Basemap, Printing, Route, Substitution
from sampler.spec.inference import Estimation, SizeQuestion
from sampler.spec.inputs import Access, Area, Covariate, SampleFile, SampleTable
from sampler.spec.maps import AnyMap
from sampler.spec.protocol import Composite, Protocol
from sampler.spec.rates import Rate
from sampler.spec.target import Target
from sampler.spec.tiles import tiles_shorthand
from sampler.text import fold, listing


def _version_as_number(version: Any) -> Any:
    return 1 if version == "1" else version


def _as_a_list_of_blocks(targets: Any) -> Any:
    return [targets] if isinstance(targets, dict) else targets


def _is_one_table(samples: Any) -> bool:
    return not isinstance(samples, list)


_Engine = Literal["pykrige", "gstat"]
_CovariateFile = Annotated[Covariate, tiles_shorthand(Covariate)]
_NamedCovariates = Annotated[dict[str, _CovariateFile], Field(max_length=200)]
# Only for the schema: by now, any list has been written out as a block.
_BLOCK_OR_LIST = BeforeValidator(
    lambda block: block, json_schema_input_type=_NamedCovariates | list[str | Covariate] | str
)
_Target = Annotated[Target, shorthand(Target, "column")]
_ONE_BLOCK_OR_MANY = BeforeValidator(
    _as_a_list_of_blocks, json_schema_input_type=Target | list[_Target]
)
_MOST_TARGETS_IN_FULL = 6
_USUAL_RADIUS = 5  # metres, for a composite round a point
_USUAL_CORES = 15  # in a composite over a zone

if TYPE_CHECKING:
    SampleTables = SampleTable | list[SampleTable]
else:
    SampleTables = word_or(SampleFile, list[SampleFile], is_word=_is_one_table)


class Spec(Model):
    """A sampling campaign, from desk to map. Paths are relative to the spec."""

    version: Annotated[Literal[1], BeforeValidator(_version_as_number)] = 1
    """The version of the spec format."""
    name: Annotated[str, Field(max_length=300)] = ""
    """The title of reports and field sheets. Default: the spec's file name."""
    seed: Annotated[int, Field(ge=0), Numeric] = 1
    """The same spec, files and seed give the same sites."""
    covariates: Annotated[_NamedCovariates, _BLOCK_OR_LIST] = {}
    """Named layers, or a list of files or columns. The first raster sets the grid by default."""
    area: Area = Area()
    """The study area, which the design must represent."""
    samples: SampleTables | None = None
    """Samples already collected: one table, or a list of them."""
    target: Target | None = None
    """The soil property."""
    targets: Annotated[list[_Target], Field(max_length=limits.TARGETS), _ONE_BLOCK_OR_MANY] = []
    """Several properties, in place of `target`. A bare word is a column."""
    access: Access = Access()
    """Where sites may be placed."""
    design: AnyDesign | None = None
    """The sampling design that `sampler run` makes."""
    protocol: Protocol = Protocol()
    """Depths, composites, duplicates and things to record."""
    crosscheck: Annotated[list[_Engine], one_or_many(_Engine), Distinct] = []
    """Repeat the kriging with these engines, and fail if they disagree."""
    substitute: Substitution = Substitution()
    """How substitutes and reserves are chosen."""
    route: Route = Route()
    """How the sites are ordered into days."""
    basemap: Annotated[Basemap, shorthand(Basemap, "image")] | None = None
    """Imagery and overlays for the maps that are used in the field."""
    field_log: AnyPath | None = None
    """The field log. Default: `<spec stem>.log.csv` beside the spec."""
    size: SizeQuestion | None = None
    """The sample size question that `sampler size` and `design.n: auto` answer."""
    estimate: Estimation | None = None
    """The settings of `sampler estimate`."""
    map: AnyMap | None = None
    """The mapping method and validation that `sampler map` uses."""
    rates: Annotated[list[Rate], Field(max_length=20), one_or_many(Rate)] = []
    """Your own tables of rates, from which `sampler map` makes files for a spreader."""
    compare: Comparison | None = None
    """The experiment that `sampler compare` runs."""
    report: Printing = Printing()
    """The formats, units and headings of reports and field sheets."""

    _source: SpecOrigin = PrivateAttr(default_factory=lambda: SpecOrigin(Path("spec.yaml"), "spec"))
    _expanded_targets: list["KeyedTarget"] | None = PrivateAttr(default=None)

    @model_validator(mode="before")
    @classmethod
    def _with_named_covariates(cls, data: Any) -> Any:
        """Turn a list of covariates into a block. The loader does so earlier, to locate faults."""
        if not isinstance(data, dict):
            return data
        data = dict(data)
        if faults := name_the_covariates(data, SpecOrigin(Path("spec.yaml"), "spec")):
            raise ValueError(str(faults[0]))
        return data


class KeyedTarget(NamedTuple):
    """A target, and the key in the spec that it comes from, which several may share."""

    key: str
    target: Target


def source_of(spec: Spec) -> SpecOrigin:
    """Where the spec was read from, with its `--set` options and the line of each key."""
    return spec._source


def folder_of(spec: Spec) -> Path:
    """The folder that the spec's paths are relative to."""
    return spec._source.path.parent


def sample_tables(spec: Spec) -> dict[str, SampleTable]:
    """Each table of samples, under its key in the spec."""
    if isinstance(spec.samples, list):
        return {f"samples.{number}": source for number, source in enumerate(spec.samples)}
    return {"samples": spec.samples} if spec.samples else {}


def keyed_targets(spec: Spec) -> list[KeyedTarget]:
    """Each target with its key, after any expansion of a table of limits or of `depth: each`.

    If several targets would be named after the same column, each name gets its depth or time.
    """
    if spec.target:
        return [KeyedTarget("target", spec.target)]
    listed = written_targets(spec)
    uses = Counter(fold(target.label) for _, target in listed)
    named = []
    for key, target in listed:
        name = target.label
        if not target.name and uses[fold(name)] > 1 and not target.stands_for_several:
            name = " ".join(filter(None, (name, target.depth, target.time)))
        named.append(KeyedTarget(key, target.model_copy(update={"name": name})))
    return named


def written_targets(spec: Spec) -> list[KeyedTarget]:
    """The targets with their keys, without the names that `keyed_targets` makes up."""
    listed = [KeyedTarget(f"targets.{number}", own) for number, own in enumerate(spec.targets)]
    return [KeyedTarget("target", spec.target)] if spec.target else spec._expanded_targets or listed


def targets_of(spec: Spec) -> list[Target]:
    """The spec's targets, named as in `keyed_targets`."""
    return [target for _, target in keyed_targets(spec)]


def with_expanded_targets(spec: Spec, targets: list[KeyedTarget]) -> Spec:
    """A copy with these expanded targets. The blocks as written are kept under `targets`."""
    written = [spec.target] if spec.target else spec.targets
    expanded = spec.model_copy(update={"target": None, "targets": written})
    expanded._expanded_targets = targets
    return expanded


def has_many_targets(spec: Spec) -> bool:
    """Whether there are so many targets that reports tabulate them, with no pages for each."""
    return len(targets_of(spec)) > _MOST_TARGETS_IN_FULL


def only_target(spec: Spec) -> Target | None:
    """The `target`, or else the first of `targets`."""
    return next(iter(targets_of(spec)), None)


def has_an_area(spec: Spec) -> bool:
    """Whether the spec defines an area. Some uses of `size` and `estimate` need none."""
    has_a_layer = any(layer.path for layer in spec.covariates.values())
    return bool(has_a_layer or spec.area.points or spec.area.boundary)


def with_design(spec: Spec, design: DesignOptions) -> Spec:
    """The same spec from the same file, with another design."""
    return spec.model_copy(update={"design": design})


def composite_of(spec: Spec) -> Composite | None:
    """The protocol's composite with its defaults filled in, so that it has `radius` or `over`."""
    composite = spec.protocol.composite
    is_of_zones = spec.design is not None and spec.design.sites_are_zones
    if composite is None:
        return Composite(cores=_USUAL_CORES, over="zone") if is_of_zones else None
    if composite.radius or composite.over:
        return composite
    extent = {"over": "zone"} if is_of_zones else {"radius": _USUAL_RADIUS}
    return composite.model_copy(update=extent)


def is_zonal(spec: Spec) -> bool:
    """Whether each site is a composite that stands for a zone, and for no point in it."""
    composite = composite_of(spec)
    return composite is not None and composite.over is not None


def has_zones(spec: Spec) -> bool:
    """Whether the design divides the area into zones, for themselves or for its composites."""
    return is_zonal(spec) or (spec.design is not None and spec.design.sites_are_zones)


def lists_bags(spec: Spec) -> bool:
    """Whether the run has a list of bags. With one field and no protocol, a bag is just a site."""
    return bool("protocol" in spec.model_fields_set or spec.area.fields or has_zones(spec))


def is_sized_by_map_error(spec: Spec) -> bool:
    """Whether `size` asks about a map by the Gaussian process, and not about kriging a grid."""
    if spec.size is None or spec.size.goal != "map":
        return False
    if not spec.size.variance:
        return True
    target = only_target(spec)
    has_a_variogram = target is not None and target.has_fixed_variogram
    return spec.design is not None and spec.design.has_an_error_curve and not has_a_variogram


def kriging_is_asked_for(spec: Spec) -> bool:
    """Whether the design, the target's own keys or a cross-check call for kriging.

    If not, a target may be there for another kind of map, and kriging is optional.
    """
    if spec.design and spec.design.rests_on_kriging:
        return True
    for target in targets_of(spec):
        if target.model_fields_set & {"variogram", "trend", "engine", "fit"}:
            return True
    return bool(spec.crosscheck)


def as_data(model: Model) -> dict[str, Any]:
    """A model as plain data that loads again, with its defaults filled in."""
    return model.model_dump(mode="json", by_alias=True, warnings=False)


@contextmanager
def located(spec: Spec) -> Iterator[None]:
    """Put the spec's file and line in front of any fault raised inside."""
    try:
        yield
    except SamplerError as error:
        error.faults = [spec._source.locate(fault) for fault in error.faults]
        raise


def target_of_a_rate(spec: Spec, rate: Rate) -> Target:
    """A rate's target, found, by name or else by column. Raises `ValueError` if unclear."""
    targets = targets_of(spec)
    matches = targets
    if name := fold(rate.target or ""):
        matches = [target for target in targets if fold(target.label) == name]
        matches = matches or [target for target in targets if fold(target.column or "") == name]
    if not targets:
        raise ValueError("there is no target; add one, as in `target: {column: pH}`")
    if len(matches) != 1:
        names = listing(target.label for target in matches or targets)
        raise ValueError(f"must name exactly one target; choose from {names}")
    if matches[0].kind == "categorical":
        raise ValueError(f"{matches[0].label} has classes; a rate needs a target of numbers")
    return matches[0]
