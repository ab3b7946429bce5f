"""From a spec to its maps: reads the inputs, and fits, validates and predicts each target."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from sampler.campaign.context import (
    SpecLike,
    as_spec,
    fetched_inputs,
    missing_block,
    working_on,
)
from sampler.campaign.planning.earlier_rounds import warn_of_dropped_samples
from sampler.content import Layer
from sampler.core.arrays import Array, blocks, stream
from sampler.errors import (
    DegenerateTrendError,
    IllConditionedError,
    InputError,
    SamplerError,
    rekeyed,
)
from sampler.estimates.design_mean import design_based_mean
from sampler.files.paths import fingerprints
from sampler.files.staging import recover
from sampler.ledger.probability_sample import ProbabilitySample, probability_sample
from sampler.ledger.round import Round
from sampler.ledger.values.duplicates import warn_of_poor_agreement
from sampler.maps import fit_mapper, require_suitable
from sampler.maps.applicability import warn_if_inapplicable
from sampler.maps.extent import extents_of
from sampler.maps.given_folds import given_folds
from sampler.maps.leakage import copies_of_the_target
from sampler.maps.mapper import Mapper
from sampler.maps.plausibility import warn_if_impossible, warn_if_too_sure, warn_of_stand_ins
from sampler.maps.products import Product
from sampler.maps.skill import grades
from sampler.maps.validation import validate
from sampler.maps.zoning import ready_to_map
from sampler.messages import about, collecting, warn
from sampler.model.errors import UnsuitableDataError
from sampler.model.review import review
from sampler.notices import Notice
from sampler.results.extents import Extents
from sampler.results.rates import Rates
from sampler.results.soil_map import SKILL_WORDS, MapSet, SoilMap
from sampler.spec.locations import PathLike, out_folder
from sampler.spec.maps import MapOptions
from sampler.spec.model import Spec, folder_of, keyed_targets, target_of_a_rate, targets_of
from sampler.spec.rules import rates_faults
from sampler.spec.target import Target
from sampler.survey.inputs import Inputs
from sampler.survey.model import Survey
from sampler.text import count, listing, percent

_MOST_NAMED = 30  # targets in one warning
_BLOCK_CELLS = 1 << 20  # graded at a time, to save memory


def _require_a_map(spec: Spec) -> None:
    """Raise `InputError` unless the spec has all that a map needs."""
    if spec.map is None:
        raise missing_block("map", "{method: auto}")
    if not spec.samples:
        raise missing_block("samples", "{path: lab.csv}")
    if not any(target.names_results for target in targets_of(spec)):
        raise InputError(
            "is needed for a map; name the results, as in `target: {column: zinc}`", "target.column"
        )
    if spec.target:
        require_suitable(spec.map, spec.target)


def make_maps(spec_or_path: SpecLike, out: PathLike | None) -> MapSet:
    """Fit, validate and predict, and write nothing. The files are read once for all the targets.

    A stored run in `out` can tie the samples to their bags and their design. One of `targets` that
    cannot be mapped gets a warning, unless none can.
    """
    spec = as_spec(spec_or_path)
    with working_on(spec) as notices:
        _require_a_map(spec)
        recover(out_folder(spec, out))
        inputs = Inputs.after_the_design(spec, out, validation=True)
        spec = inputs.spec
        if faults_of_rates := list(rates_faults(spec)):
            raise InputError.of(faults_of_rates)
        warn_of_dropped_samples(spec, out_folder(spec, out))
        options, survey = ready_to_map(spec, inputs, out)
        digests = fetched_inputs(spec) | fingerprints(
            folder_of(spec), [spec.covariates, spec.area, spec.samples, spec.targets, options]
        )
        maker = _MapMaker(spec, options, survey, inputs.rounds, digests)
        if spec.target:
            soil_map = maker.make(spec.target, notices)
            extent = Extents.of(soil_map.extents, {})
            lone = {spec.target.label: soil_map}
            return MapSet(spec, survey, lone, {}, extent, notices, _rates(spec, survey, lone))
        maps = {}
        errors = {}
        for key, target in keyed_targets(spec):
            try:
                with about(target.label), rekeyed("target", key), collecting() as own_notices:
                    maps[target.label] = maker.make(target, own_notices)
            except SamplerError as error:
                errors[target.label] = error
        if not maps:
            raise InputError.of(fault for error in errors.values() for fault in error.faults)
        _warn_of_unmapped_targets(errors, inputs.rounds)
        failed = {name: error.in_words() for name, error in errors.items()}
        extents = [extent for soil_map in maps.values() for extent in soil_map.extents]
        unmapped = {name: inputs.rounds[name] for name in failed}
        extent = Extents.of(extents, unmapped)
        return MapSet(spec, survey, maps, failed, extent, notices, _rates(spec, survey, maps))


def _warn_of_unmapped_targets(errors: dict[str, SamplerError], rounds: dict[str, Round]) -> None:
    """Give one notice for each group of targets that failed in the same way."""
    names_by_cause: dict[tuple[str, str], list[str]] = {}
    for name, error in errors.items():
        cause = _reason_and_advice(error, rounds[name])
        names_by_cause.setdefault(cause, []).append(name)
    for (reason, advice), names in names_by_cause.items():
        verb = "is" if len(names) == 1 else "are"
        caveat = f"{listing(names, _MOST_NAMED)} {verb} not mapped: {reason}."
        warn("target-not-mapped", caveat, advice)


def _reason_and_advice(error: SamplerError, round: Round) -> tuple[str, str]:
    """Why a target has no map, in a client's words; and what the spec's author can do about it."""
    if isinstance(error, UnsuitableDataError):
        return error.reason, f"To go on, {error.fix}." if error.fix else ""
    if round.values.fault:
        reason = "the results are missing, or could not be used as they were reported"
    elif isinstance(error, IllConditionedError):
        reason = "the kriging equations could not be solved accurately"
    elif isinstance(error, DegenerateTrendError):
        reason = "the covariates of the trend are collinear at the samples"
    else:
        reason = "the mapping method could not be applied to the results"
    return reason, f"In detail: {error.in_words()}."


def _rates(spec: Spec, survey: Survey, maps: dict[str, SoilMap]) -> Rates:
    products = []
    unmapped = {}
    for table in spec.rates:
        name = target_of_a_rate(spec, table).label
        if own := maps.get(name):
            values = own.layers["prediction"].values
            products.append(Product(table, own.mapper, values, own.validation))
        else:
            unmapped[table.name] = name
    return Rates.of(survey, products, unmapped)


@dataclass(frozen=True)
class _MapMaker:
    """Makes each target's map from what the targets share. `inputs` has each file's SHA-256."""

    spec: Spec
    options: MapOptions
    survey: Survey
    rounds: dict[str, Round]
    inputs: dict[str, str]

    def make(self, target: Target, notices: list[Notice]) -> SoilMap:
        """One target's map. `notices` is the list in which its own notices are gathered."""
        spec = self.spec
        if target.column is None:
            raise InputError("is needed for a map; name the results", "target.column")
        survey = self.survey.for_target(target)
        round = self.rounds[target.label]
        sample = probability_sample(round)
        survey = _with_roles(_with_weights(survey, sample), round)
        unit = survey.samples.unit if target.stock else target.unit or survey.samples.unit
        target = target.model_copy(update={"unit": unit})
        mapper = fit_mapper(survey, target, self.options, survey.samples)
        warn_of_stand_ins(mapper)
        validation = validate(mapper, stream(spec.seed, "validation"), given_folds(mapper, round))
        copies = copies_of_the_target(spec, survey, target, self.options)
        validation = validation and replace(validation, copies=copies)
        if validation and validation.unpredicted and mapper.soil_model:
            _warn_of_classes_held_out(validation.unpredicted)
        layers = mapper.layers()
        warn_if_inapplicable(layers)
        warn_if_too_sure(layers)
        if validation and validation.skill != "clear":
            warn(
                "no-skill" if validation.skill == "none" else "no-clear-skill",
                validation.in_words(),
            )
            notice = f"{SKILL_WORDS[validation.skill].capitalize()}: the pattern may be chance"
            if copies:
                notice = "Skill unknown: the target is among the covariates"
            layers["prediction"] = replace(layers["prediction"], notice=notice)
        if validation and validation.has_narrow_intervals:
            warn(
                "narrow-prediction-intervals",
                f"{validation.coverage_in_words()} The intervals are too narrow to rely on.",
            )
        predicted = layers["prediction"].values
        _warn_of_gaps(mapper, predicted)
        warn_if_impossible(target, mapper.samples.values, predicted)
        if target.thresholds:
            layers["grade"] = _grade_layer(target, predicted)
        soil_map = SoilMap(
            spec=spec,
            mapper=mapper,
            layers=layers,
            validation=validation,
            kriging_review=review(spec, survey, mapper.soil_model, None)
            if mapper.soil_model
            else None,
            extents=extents_of(mapper, layers, round),
            round=round,
            means=_design_based_means(survey, sample, target),
            inputs=self.inputs,
            notices=notices,
        )
        warn_of_poor_agreement(round.duplicates)
        return soil_map


def _with_roles(survey: Survey, round: Round) -> Survey:
    """The survey with the samples that were chosen by judgement marked as such."""
    sites = [number for number, site in round.sites.items() if site.role == "judgement"]
    by_judgement = np.isin(np.arange(len(survey.samples)), sites)
    return replace(survey, samples=replace(survey.samples, by_judgement=by_judgement))


def _with_weights(survey: Survey, sample: ProbabilitySample | None) -> Survey:
    """The survey with design weights: the cells that each drawn sample represents, or else 0."""
    if sample is None:
        return survey
    sites_in = Counter(result.stratum for result in sample.results)
    weights = np.zeros(len(survey.samples))
    for result in sample.results:
        weights[result.sample] = result.stratum.cells / sites_in[result.stratum]
    return replace(survey, samples=replace(survey.samples, weights=weights))


def _design_based_means(
    survey: Survey, sample: ProbabilitySample | None, target: Target
) -> dict[str, Any]:
    """The estimate from the latest probability design; empty if there is none."""
    if sample is None:
        return {}
    return design_based_mean(survey, sample, target.keeps_censoring)


def _warn_of_classes_held_out(unpredicted: int) -> None:
    warn(
        "held-out-class-missing",
        f"The validation could not krige {count(unpredicted, 'sample')}, since none of the "
        "remaining samples was in the same class of the trend. The validation takes the mean of "
        "the other samples as their prediction, with no interval.",
    )


def _warn_of_gaps(mapper: Mapper[Any], predicted: Array) -> None:
    is_gap = predicted < 0 if mapper.target.kind == "categorical" else np.isnan(predicted)
    if is_gap.any() and not _has_named_its_gaps(mapper):
        share = percent(float(is_gap.mean()))
        cause = (
            "resembles no sample" if mapper.zone_values is None else "is in no zone with a result"
        )
        warn("gaps-in-map", f"The map has no value in {share} of the area, which {cause}.")


def _has_named_its_gaps(mapper: Mapper[Any]) -> bool:
    """Whether the method has already warned of every gap, as with zones that fill the area."""
    return mapper.zone_values is not None and bool((mapper.survey.zone_of_cell >= 0).all())


def _grade_layer(target: Target, predicted: Array) -> Layer:
    """A class for each cell: how many of the thresholds it is above, or −1 if it has no value."""
    thresholds = [f"{threshold:g}" for threshold in target.thresholds]
    labels = [
        f"≤ {thresholds[0]}",
        *(f"{low} to {high}" for low, high in pairwise(thresholds)),
        f"> {thresholds[-1]}",
    ]
    codes = np.empty(len(predicted), np.int16)
    for block in blocks(len(predicted), _BLOCK_CELLS):
        values = predicted[block]
        codes[block] = np.where(np.isnan(values), -1, grades(target, values))
    title = f"Grade ({target.unit})" if target.unit else "Grade"
    return Layer(title, codes, dict(enumerate(labels)), ordered=True)
