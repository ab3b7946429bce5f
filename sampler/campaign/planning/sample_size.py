"""Chooses the method that answers the spec's question of sample size, for `size` and `n: auto`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sampler.errors import InputError, UnmetError, blame
from sampler.estimates.sizes.answer import SizeAnswer
from sampler.estimates.sizes.grids import size_for_a_hot_spot, size_for_a_map
from sampler.estimates.sizes.hot_spots import Detection, detection
from sampler.estimates.sizes.t_tests import size_by_t
from sampler.estimates.sizes.variability import variability
from sampler.files.coordinates.crs import reproject
from sampler.ledger.campaigns import progress_of_another_spec
from sampler.ledger.design import Stratum
from sampler.ledger.loading import EarlierTableReader, control_sources
from sampler.ledger.log.file import read_log
from sampler.ledger.progress import Progress
from sampler.ledger.round import Round
from sampler.ledger.round_selection import all_rounds
from sampler.ledger.run import has_run, read_run
from sampler.messages import advise, warn
from sampler.model.soil_model import fit_model
from sampler.results.plan import Placement
from sampler.results.sizing import Sizing
from sampler.spec import limits
from sampler.spec.inference import SizeQuestion
from sampler.spec.locations import PathLike, log_path, out_folder
from sampler.spec.model import (
    Spec,
    as_data,
    has_an_area,
    is_sized_by_map_error,
    only_target,
    targets_of,
    with_design,
)
from sampler.survey.inputs import Inputs
from sampler.survey.model import Survey
from sampler.text import count

_NOTICEABLE_SHORTFALL = 0.01
_BY_T = ("mean", "limit", "change")


def inputs_for_size(spec: Spec, out: PathLike | None) -> Inputs | None:
    """The inputs that the sample size depends on; None if it depends on no file."""
    question = spec.size
    assert question is not None
    if question.goal == "hot_spot" and not has_an_area(spec):
        return None
    design = spec.design
    has_strata = design and (design.has_fixed_strata or design.per_field) and has_an_area(spec)
    is_measured = (
        question.guide or has_strata or (spec.samples and (spec.design or not question.sd))
    )
    if question.goal in _BY_T and not is_measured:
        return None
    # A campaign's own results came after its size was chosen.
    is_before_results = spec.design and (spec.design.is_auto or not has_run(out_folder(spec, out)))
    if question.goal == "map":
        return (
            Inputs.before_the_design(spec)
            if is_before_results
            else Inputs.after_the_design(spec, out)
        )
    if is_before_results:
        return Inputs.site_by_site(spec, None, EarlierTableReader)
    return Inputs.site_by_site(spec, out)


def answer_size(spec: Spec, inputs: Inputs | None) -> SizeAnswer:
    """Answer the spec's `size`. `inputs` may be None only if `inputs_for_size` gave None."""
    assert spec.size is not None
    with blame("size"):
        answer = _answer(spec, spec.size, inputs)
    if spec.size.price is not None and not spec.report.currency:
        advise(
            "currency-missing",
            "`size.price` has no currency, so costs are shown as bare numbers. Name it in "
            "`report.currency`.",
            "report.currency",
        )
    return replace(answer, price=spec.size.price, currency=spec.report.currency)


def _answer(spec: Spec, question: SizeQuestion, inputs: Inputs | None) -> SizeAnswer:
    survey = inputs.survey if inputs else None
    target = only_target(spec)
    area = survey if has_an_area(spec) else None
    shape = spec.design.grid_shape if spec.design else "square"
    if question.goal == "hot_spot":
        return size_for_a_hot_spot(question, shape, area)
    if question.goal == "covariates":
        from sampler.estimates.sizes.divergence import size_for_covariates

        assert survey is not None
        return size_for_covariates(
            survey, spec.design.covariates if spec.design else None, spec.seed
        )
    if target and len(targets_of(spec)) > 1:
        warn(
            "size-for-first-target",
            f"The sample size is for {target.label}, the first of the targets.",
        )
    if is_sized_by_map_error(spec) and not (target and target.kind == "categorical"):
        from sampler.estimates.sizes.map_errors import size_by_map_error

        assert survey is not None
        return size_by_map_error(question, survey, spec.design, target)
    if target and target.kind == "categorical":
        raise InputError("is for numbers; for a class's share, give sd: 0.5 and no target")
    if question.goal == "map":
        assert survey is not None and target is not None
        model = fit_model(survey.for_target(target), target)
        return size_for_a_map(question, shape, model.problem, area)
    rounds = all_rounds(inputs.ledger, target) if inputs and target else []
    return _by_the_planned_analysis(spec, question, survey, rounds)


def _by_the_planned_analysis(
    spec: Spec, question: SizeQuestion, survey: Survey | None, rounds: list[Round]
) -> SizeAnswer:
    revisited = _revisited_strata(spec)
    spread = variability(spec, question, survey, rounds, revisited)
    if question.goal == "limit":
        from sampler.estimates.sizes.limit_power import size_for_a_limit

        target = only_target(spec)
        threshold = min(target.thresholds, default=None) if target else None
        asked = spec.estimate.ucl if spec.estimate else []
        if threshold is not None:
            _warn_of_a_hopeless_limit(question, threshold, rounds)
        return size_for_a_limit(question, spread, asked, threshold)
    answer = size_by_t(question, spread)
    if question.goal == "change" and control_sources(spec):
        warn(
            "size-ignores-controls",
            "This sample size is for the project's own change. The net change has the control "
            "sites' sampling error too: if they vary as much, the project and its controls each "
            f"need about {count(2 * (answer.n or 0), 'site')}.",
        )
    if revisited and len(revisited) < (answer.n or 0):
        warn(
            "too-few-to-revisit",
            f"The earlier round has only {count(len(revisited), 'site')} to go back to, of the "
            f"{answer.n:,} that are needed.",
            "Renew fewer of them with `design.renew`, or expect less power.",
            "design.renew",
        )
    return answer


def _warn_of_a_hopeless_limit(
    question: SizeQuestion, threshold: float, rounds: list[Round]
) -> None:
    if (question.difference or 0) >= threshold > 0:
        warn(
            "difference-exceeds-threshold",
            f"The sample size assumes a difference that is no less than the threshold of "
            f"{threshold:g}, so the mean would be 0 or less.",
            "`size.difference` is how far under the threshold the mean is thought to be.",
            "size.difference",
        )
    results = (
        result for own in rounds[-1:] for site in own.rows for result in own.results_at(site)
    )
    if any(result.censoring == "<" and result.value > threshold for result in results):
        warn(
            "detection-limit-above-threshold",
            f"The earlier results have a detection limit above the threshold of {threshold:g}. "
            "This sample size holds only if the lab can reach a lower one.",
        )


def _revisited_strata(spec: Spec) -> list[Stratum]:
    """The stratum of each site that a revisit goes back to; none unless they were random."""
    campaign = spec.design.earlier_campaign if spec.design else None
    if campaign is None:
        return []
    try:
        run = progress_of_another_spec(spec, campaign).run
    except InputError:  # a later round may be sized before the first is designed
        return []
    return list(run.strata) if run.sampling_design else []


def with_its_size(
    spec: Spec, inputs: Inputs, out: PathLike | None = None
) -> tuple[Spec, SizeAnswer | None]:
    """For `n: auto`: the spec with the answer in its design, and that answer."""
    if spec.design is None or not spec.design.is_auto:
        return spec, None
    is_under_way = bool(inputs.tables.set_aside) or log_path(spec).exists()
    answer = _unless_stored(answer_size(spec, inputs), spec, out_folder(spec, out), is_under_way)
    assert answer.n is not None
    most = limits.FARM_SITES if inputs.survey.fields else limits.SITES
    if answer.n > most:
        raise UnmetError(
            f"comes to {answer.n:,} sites, over the limit of {most:,}; ask for less", "design.n"
        )
    return with_design(spec, spec.design.with_size(answer.n, answer.spacing)), answer


def _unless_stored(answer: SizeAnswer, spec: Spec, folder: Path, is_under_way: bool) -> SizeAnswer:
    """The answer, or the stored run's number of sites if that must be kept.

    A run that is under way, or was sized by an earlier release, keeps its number until `size`
    changes. An earlier release's record lacks `df`, and a size that was kept before has `kept`.
    """
    try:
        record = read_run(folder).record if has_run(folder) else None
    except InputError:  # a damaged run is for `run` to replace, or to report
        return answer
    stored = record.size if record and record.size else {}
    is_settled = "sd" in stored and (is_under_way or "df" not in stored or "kept" in stored)
    if record is None or not is_settled or stored["n"] == answer.n:
        return answer
    now = as_data(spec)
    if any(record.spec["size"].get(key, value) != value for key, value in now["size"].items()):
        return answer
    if record.spec["design"]["method"] != now["design"]["method"]:
        return answer
    sentence = (
        f"The stored run's {count(stored['n'], 'site')} are kept, although the answer is now "
        f"{answer.n:,}."
    )
    advise("stored-size-kept", f"{sentence} To design that many, set `design.n`.", "design.n")
    return replace(
        answer, n=stored["n"], sentence=sentence, figures=answer.figures | {"kept": True}
    )


def sizing_of(placement: Placement, inputs: Inputs, answer: SizeAnswer | None) -> Sizing | None:
    """For the design report: why there are so many sites; and for a hot spot, what they find."""
    question = placement.spec.size
    if question is None or question.goal != "hot_spot":
        return Sizing(placement.spec, answer) if answer else None
    found = detection(placement.survey, placement.xy, question)
    if found.chance < question.probability - _NOTICEABLE_SHORTFALL:
        warn(
            "hot-spot-probability-short",
            f"{found.in_words('as placed')} The probability is less than the "
            f"{100 * question.probability:g} % that was aimed for.",
            key="size.probability",
        )
    return Sizing(
        placement.spec, answer or answer_size(placement.spec, inputs), {"as placed": found}
    )


def detections(spec: Spec, survey: Survey, out: PathLike | None) -> dict[str, Detection]:
    """For a hot spot: what the stored run's sites would find "as placed", and any "as dug"."""
    folder = out_folder(spec, out)
    if spec.size is None or spec.size.goal != "hot_spot" or not has_run(folder):
        return {}
    progress = Progress(read_run(folder), read_log(log_path(spec)))
    dug = [site.position for site in progress.sites.values() if site.status == "collected"]
    return {
        how: detection(survey, reproject(np.array(xy), progress.run.crs, survey.crs), spec.size)
        for how, xy in {"as placed": list(progress.run.sites.xy), "as dug": dug}.items()
        if xy
    }
