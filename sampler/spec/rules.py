"""Rules that span several blocks of a spec."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from sampler.errors import Fault
from sampler.spec import limits
from sampler.spec.compare import Comparison, Truth, Variant
from sampler.spec.depths import EACH
from sampler.spec.designs import METHODS, AnyDesign, DesignOptions
from sampler.spec.model import (
    Spec,
    has_an_area,
    is_sized_by_map_error,
    is_zonal,
    keyed_targets,
    lists_bags,
    only_target,
    target_of_a_rate,
    targets_of,
)
from sampler.spec.target import Target
from sampler.spec.wording import faults_of
from sampler.text import fold, suggest

NO_AREA = Fault("there is no area; add a covariate raster, or area.boundary", "area")
_NO_AREA_TO_FETCH = Fault("a `source` needs an area to be fetched for; add area.boundary", "area")


def design_options(data: dict[str, Any], context: dict[str, Any] | None = None) -> DesignOptions:
    """A validated `design` block. Raises pydantic's `ValidationError`."""
    return _design_validator().validate_python(data, context=context)


@cache
def _design_validator() -> TypeAdapter[DesignOptions]:
    return TypeAdapter(AnyDesign)


def conflicts(spec: Spec, broken: set[str], context: dict[str, Any]) -> Iterator[Fault]:
    """Faults between blocks. A rule is skipped if a block that it reads is `broken`."""
    if not broken & {"covariates", "area"}:
        yield from _layer_faults(spec, broken)
    if not broken & {"area", "access", "design", "protocol"}:
        yield from _farm_faults(spec)
    if not broken & {"covariates", "samples", "target", "targets", "compare"}:
        yield from _targets_faults(spec)
        if spec.design:
            yield from _unmet_needs(spec, spec.design, "design", has_samples=bool(spec.samples))
    if not broken & {"size", "design", "covariates", "samples", "target", "targets"}:
        yield from _size_faults(spec)
    if not broken & {"rates", "area", "target", "targets"}:
        yield from rates_faults(spec)
    if spec.compare:
        yield from _comparison_faults(spec, spec.compare, broken, context)


def rates_faults(spec: Spec) -> Iterator[Fault]:
    """The faults of `rates`. Targets that expand are matched only once the results are read."""
    if spec.rates and spec.area.points:
        yield Fault("rates need an area, and not a list of places; give area.boundary", "rates")
    are_known = not any(target.stands_for_several for target in targets_of(spec))
    names = [fold(rate.name) for rate in spec.rates]
    for number, rate in enumerate(spec.rates):
        if names[number] in names[:number]:
            yield Fault(
                f'two products are called "{rate.name}"; rename one', f"rates.{number}.name"
            )
        try:
            if are_known:
                target_of_a_rate(spec, rate)
        except ValueError as error:
            yield Fault(str(error), f"rates.{number}.target")


def _layer_faults(spec: Spec, broken: set[str]) -> Iterator[Fault]:
    """Something must set the area and its grid, and each covariate must have its source."""
    has_limits = any(target.has_thresholds for target in targets_of(spec))
    is_only_screened = has_limits and spec.samples and not spec.design
    asks_a_question = (
        spec.size or spec.estimate or is_only_screened or broken & {"size", "estimate"}
    )
    if not has_an_area(spec) and (spec.map or spec.compare or not asks_a_question):
        is_fetched = any(layer.source for layer in spec.covariates.values())
        yield _NO_AREA_TO_FETCH if is_fetched else NO_AREA
    for name, layer in spec.covariates.items():
        key = f"covariates.{name}"
        if not name:
            yield Fault("a covariate needs a name; add one before the colon", "covariates")
        if layer.column and not spec.area.points:
            yield Fault("a column needs area.points; add that, or give a path", f"{key}.column")
        if layer.from_:
            elevation = spec.covariates[layer.from_]
            has_heights = (elevation.path or elevation.column) and elevation.kind == "continuous"
            if not has_heights and elevation.source != "copernicus_dem":
                fix = "add one, or a file of points with the `field` of their heights"
                yield Fault(f"must name an elevation raster; {fix}", f"{key}.from")


def _farm_faults(spec: Spec) -> Iterator[Fault]:
    """Fields and headlands need a boundary, and a composite needs the ground that it is over."""
    if not spec.area.boundary:
        if spec.area.fields:
            yield Fault("names an attribute of area.boundary; add that", "area.fields")
        if spec.access.headland:
            yield Fault("is measured from area.boundary; add that", "access.headland")
    design = spec.design
    composite = spec.protocol.composite
    if spec.area.fields and spec.compare and spec.compare.losses:
        yield Fault("is not simulated field by field; remove it, or area.fields", "compare.losses")
    if design is None:
        return
    if spec.area.fields and design.n and design.sets_its_own_counts:
        yield Fault("each field gets the whole allocation, so remove this", "design.n")
    if composite is None:
        return
    key = "protocol.composite.over"
    if design.is_revisit and is_zonal(spec):
        yield Fault("a revisit is of points; give a radius instead", key)
    if composite.over in ("stratum", "cell") and composite.over != design.divides_into:
        yield Fault(f"the method {design.method} has no {composite.over}; write `zone`", key)
    if composite.over == "field" and (design.sites_are_zones or design.divides_into):
        yield Fault(f"the method {design.method} divides each field; write `zone`", key)


def _size_faults(spec: Spec) -> Iterator[Fault]:
    """`n: auto` needs a `size` block, and that block needs the inputs for its goal."""
    goal = spec.size.goal if spec.size else None
    if spec.design and spec.design.is_auto and goal is None:
        yield Fault(
            "needs a goal; add one, such as `size: {for: mean, sd: 2, margin: 1}`", "design.n"
        )
    has_no_goal = spec.size is not None and goal == "map" and not spec.size.error_goal
    if spec.design and spec.design.is_auto and has_no_goal:
        yield Fault("`n: auto` needs the error that the map may have; add rmse", "size")
    if goal == "covariates" and not spec.covariates:
        yield Fault("`for: covariates` needs some; add them", "size")
    target = only_target(spec)
    if is_sized_by_map_error(spec):
        if not has_an_area(spec):
            yield Fault("`for: map` needs an area; or else variance and target.variogram", "size")
    elif goal == "map" and not (target and (target.has_fixed_variogram or spec.samples)):
        yield Fault(
            "a variance needs target.variogram, or samples and target.column; rmse needs neither",
            "size",
        )
    elif goal == "map" and spec.size and spec.size.sd:
        yield Fault("a kriging variance has no use for it; remove it", "size.sd")


def _targets_faults(spec: Spec) -> Iterator[Fault]:
    """There is one target or a list of them, each with a name of its own."""
    targets = targets_of(spec)
    if spec.target and spec.targets:
        yield Fault("give either target or targets, not both", "targets")
    if spec.crosscheck and not targets:
        yield Fault("needs a target to krige; add `target`, or remove this", "crosscheck")
    elif spec.crosscheck and all(target.kind == "categorical" for target in targets):
        yield Fault("classes are not kriged, so there is nothing to check; remove it", "crosscheck")
    if spec.targets and spec.compare and spec.compare.truth:
        yield Fault("a truth is of one property; name that under `target`", "compare.truth")
    names = set()
    for key, target in keyed_targets(spec):
        yield from _target_faults(spec, target, key)
        if target.depth == EACH and not target.names_results:
            yield Fault("`depth: each` needs the results' column; add it", key)
        if target.stands_for_several:
            if spec.compare and spec.target:
                yield Fault("a comparison is of one property at one depth; name those", key)
            continue
        if spec.targets and not target.label:
            yield Fault("needs a column, or else a name", key)
        elif fold(target.label) in names:
            yield Fault(f'another target is called "{target.label}" too; give each a `name`', key)
        names.add(fold(target.label))


def _target_faults(spec: Spec, target: Target, key: str) -> Iterator[Fault]:
    """A target must suit the samples and the covariates that it names."""
    has_truth = spec.compare is not None and spec.compare.truth is not None
    awaits_results = bool(
        (spec.design and (spec.targets or target.stands_for_several)) or spec.size or spec.estimate
    ) or lists_bags(spec)
    if target.names_results and not (spec.samples or has_truth or awaits_results):
        yield Fault("there is no table to read it from; add `samples`", f"{key}.column")
    if target.strata and spec.covariates[target.strata].kind != "categorical":
        yield Fault("must be a covariate with `kind: categorical`", f"{key}.strata")


def _unmet_needs(spec: Spec, design: DesignOptions, key: str, has_samples: bool) -> Iterator[Fault]:
    """What the method of the design at `key` needs, and the rest of the spec does not supply."""
    method = design.method
    is_in_comparison = key != "design"
    targets = targets_of(spec)
    if is_in_comparison:  # it serves `target` alone
        targets = [spec.target] if spec.target else []
    numeric = [target for target in targets if target.kind == "continuous"]
    # In a comparison the results may come from the truth, which needs no column.
    measured = [
        target for target in numeric if has_samples and (target.names_results or is_in_comparison)
    ]
    if "covariates" in design.needs and not spec.covariates:
        yield Fault(f"{method} needs covariates; add some, or try spatial_coverage", key)
    if "results" in design.needs and not any(target.has_thresholds for target in measured):
        message = f"{method} needs samples, target.column and target.thresholds"
        if is_in_comparison:
            message += " (in a comparison: a truth and compare.first_round)"
        yield Fault(message, key)
    can_be_kriged = [target in measured or target.has_fixed_variogram for target in numeric]
    if "variogram" in design.needs and not (numeric and all(can_be_kriged)):
        yield Fault(f"{method} needs target.variogram, or samples and target.column", key)


def _has_fixed_variogram(spec: Spec) -> bool:
    return spec.target is not None and spec.target.has_fixed_variogram


def _comparison_faults(
    spec: Spec, compare: Comparison, broken: set[str], context: dict[str, Any]
) -> Iterator[Fault]:
    """The faults of the sweeps, of every design that they give, and of the truth."""
    yield from _sweep_faults(compare)
    runs = _run_count(compare)
    if runs > limits.RUNS:
        yield Fault(f"asks for {runs:,} runs; the limit is {limits.RUNS:,}", "compare")
        return
    has_samples = bool(spec.samples or (compare.first_round and compare.truth))
    for variant in compare.variants():
        key = f"compare.designs.{variant.name}"
        try:
            design = design_options(variant.options, context)
        except ValidationError as error:
            yield from _variant_faults(error, variant, key)
        else:
            if design.sites_are_zones:
                yield Fault("zones are not compared, since their results are of no point", key)
            elif design.is_revisit or design.is_auto:
                yield Fault("a revisit, or `n: auto`, is not compared; give another design", key)
            elif not broken:
                yield from _unmet_needs(spec, design, key, has_samples)
    if broken:
        return
    yield from _truth_faults(spec, compare)
    if compare.truth and spec.map and spec.map.maps_zones:
        yield Fault("a comparison maps points, so choose another method", "map.method")
    if compare.first_round:
        key = "compare.first_round"
        yield from _unmet_needs(spec, compare.first_round, key, has_samples=bool(spec.samples))


def _run_count(compare: Comparison) -> int:
    """The number of runs, counted without listing the variants, which may be far too many."""
    settings = 0
    for name in compare.designs:
        settings += math.prod(len(compare.sweep[sweep]) for sweep in compare.swept_keys(name))
    return settings * max(1, len(compare.sizes)) * compare.replicates


def _variant_faults(error: ValidationError, variant: Variant, key: str) -> Iterator[Fault]:
    """The faults of the design at `key`. One in a swept value is blamed on its sweep."""
    sweep_key_of = {}
    for sweep in variant.swept:
        option = sweep.rpartition(".")[2]
        sweep_key_of[f"{key}.{option}"] = f"compare.sweep.{sweep}"
    for fault in faults_of(error, AnyDesign, key):
        yield Fault(fault.message, sweep_key_of.get(fault.key, fault.key))


def _sweep_faults(compare: Comparison) -> Iterator[Fault]:
    used = {sweep for name in compare.designs for sweep in compare.swept_keys(name)}
    choices = []
    for name, options in compare.designs.items():
        model = METHODS.get(str(options.get("method")), DesignOptions)
        choices += [f"{name}.{option}" for option in model.model_fields]
    for sweep, values in compare.sweep.items():
        key = f"compare.sweep.{sweep}"
        option = sweep.rpartition(".")[2]
        if option == "n":
            yield Fault("sizes are not swept; list them in compare.sizes", key)
        elif len({str(value) for value in values}) < len(values):
            yield Fault("lists a value twice; keep one", key)
        elif sweep not in used:
            yield Fault(f"matches no design; {suggest(sweep, choices)}", key)


def _truth_faults(spec: Spec, compare: Comparison) -> Iterator[Fault]:
    truth = compare.truth
    target = spec.target
    key = "compare.truth"
    if isinstance(truth, Truth) and truth.column and not spec.area.points:
        yield Fault("a column needs area.points; add that, or give a path", key)
    if truth != "simulate":
        return
    if target and target.transform not in ("none", "log"):
        yield Fault("simulate needs target.transform none or log; change it", key)
    can_fit_variogram = bool(spec.samples and target and target.column)
    if not (can_fit_variogram or _has_fixed_variogram(spec)):
        yield Fault("simulate needs target.variogram, or samples and target.column", key)
