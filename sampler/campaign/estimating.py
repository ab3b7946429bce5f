"""`estimate`: what the results prove of the area."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sampler.campaign.base_result import BaseResult
from sampler.campaign.context import (
    SpecLike,
    as_spec,
    fetched_inputs,
    input_paths,
    missing_block,
    working_on,
)
from sampler.errors import InputError, NoMeanError, SamplerError, rekeyed
from sampler.estimates.controls import control_evidence
from sampler.estimates.decisions import DECISION_COLUMNS
from sampler.estimates.estimate_rows import EstimateRow
from sampler.estimates.exceedances import Exceedance, Screening, is_screened
from sampler.estimates.reasons import NoEstimateError, Reason, reason_for
from sampler.estimates.target_estimates import TargetEstimates, estimate_target
from sampler.estimates.weighted_round import (
    WeightedRound,
    evidence_of,
    not_by_judgement,
    others_in_words,
)
from sampler.files.paths import fingerprints
from sampler.files.staging import recover, staged
from sampler.ledger.limit_tables import with_its_limits
from sampler.ledger.round import Round
from sampler.ledger.round_selection import all_rounds, require_one_unit, results_as_reported
from sampler.ledger.run import StoredRun
from sampler.ledger.values.duplicates import warn_of_poor_agreement
from sampler.messages import about, advise, muted, warn
from sampler.notices import caveats
from sampler.results.estimates import Estimates
from sampler.results.exceedance_sentences import other_depths_in_words
from sampler.spec.inference import Estimation
from sampler.spec.locations import PathLike, out_folder
from sampler.spec.model import Spec, folder_of, keyed_targets, targets_of
from sampler.spec.target import Target
from sampler.survey.inputs import Inputs, read_controls
from sampler.text import listing

if TYPE_CHECKING:
    from sampler.reports.notebook import Preview

_MOST_NAMED = 30  # targets in one warning


class EstimateResult(BaseResult):
    """What the results show. Nothing is on disk until `write` is called."""

    def __init__(self, estimates: Estimates, out: PathLike | None) -> None:
        self._estimates = estimates
        self._out = out
        super().__init__(estimates.spec, estimates.notices)

    @property
    def estimates(self) -> Any:
        """A DataFrame with the columns of `estimates.csv`."""
        import pandas

        return pandas.DataFrame(self._estimates.rows, columns=EstimateRow._fields)

    @property
    def decisions(self) -> Any:
        """A DataFrame with the columns of `decisions.csv`."""
        import pandas

        rows = [decision.record() for decision in self._estimates.decisions]
        return pandas.DataFrame(rows, columns=DECISION_COLUMNS)

    @property
    def exceedances(self) -> Any:
        """A DataFrame with the columns of `exceedances.csv`."""
        import pandas

        return pandas.DataFrame(self._estimates.screening.rows, columns=Exceedance._fields)

    @property
    def sites(self) -> Any:
        """A DataFrame with each site's own value, as in `sites.csv`."""
        import pandas

        from sampler.export.estimate_files import site_rows

        return pandas.DataFrame(site_rows(self._estimates))

    def write(self, dir: PathLike | None = None) -> Path:
        """Write the tables, the workbook and the report to `estimate` in `dir`; return that."""
        return save_estimates(self._estimates, dir or self._out)

    def _record(self) -> dict[str, Any]:
        return self._estimates.record()

    def _headline(self) -> str:
        return self._estimates.in_words()

    def _preview(self) -> "Preview":
        from sampler.reports.notebook import of_estimates

        return of_estimates(self._estimates)


def estimate(spec_or_path: SpecLike, *, out: PathLike | None = None) -> EstimateResult:
    """Estimate each target's means, limits and changes from the spec's samples.

    `out` is the folder of the run that designed them, if it is not beside the spec. Raises
    `InputError` for a fault in the spec or its files.
    """
    return EstimateResult(make_estimates(as_spec(spec_or_path), out), out)


def make_estimates(spec: Spec, out: PathLike | None) -> Estimates:
    """Make the estimates, and write nothing. A target that fails gets a warning, unless all do."""
    with working_on(spec) as notices:
        if not spec.samples:
            raise missing_block("samples", "{path: lab.csv}")
        if not targets_of(spec):
            raise missing_block("target", "{column: carbon}")
        folder = out_folder(spec, out)
        recover(folder)
        inputs = Inputs.site_by_site(spec, out)
        unmeasured = _limits_without_results(spec, inputs.spec)
        spec = inputs.spec
        controls = read_controls(spec, out)
        runs = [_about_a_run(run) for run in inputs.ledger.runs]
        digests = fetched_inputs(spec) | fingerprints(
            folder_of(spec), [spec.covariates, spec.area, spec.samples, spec.targets]
        )
        estimates = Estimates(spec, inputs.survey, digests, runs, notices, Screening(inputs.ledger))
        errors: dict[str, SamplerError] = {}
        for key, target in keyed_targets(spec):
            with about(target.label if spec.targets else ""):
                try:
                    with rekeyed("target", key):
                        rounds = _screened_rounds(estimates.screening, target)
                        estimates.rounds[target.label] = rounds
                        findings = _findings(spec, inputs, controls, target, rounds)
                    estimates.findings[target.label] = findings
                except SamplerError as error:
                    errors[target.label] = error
                    estimates.failed[target.label] = error.in_words()
        if not (estimates.findings or _can_do_without_means(estimates, errors.values())):
            raise InputError.of(fault for error in errors.values() for fault in error.faults)
        _warn_of_failures(estimates, errors)
        estimates.screening.add_without_results([*targets_of(spec), *unmeasured])
        estimates.screening.count_other_depths(targets_of(spec))
        if any(tally.over for tally in estimates.screening.at_other_depths.values()):
            sentences = " ".join(other_depths_in_words(estimates.screening))
            warn(
                "exceedances-at-other-depths",
                sentences,
                "To list them, add a target for their `depth`.",
                "target.depth",
            )
        return estimates


def _limits_without_results(as_written: Spec, as_read: Spec) -> list[Target]:
    """The targets from tables of limits that were dropped because the lab did not report them."""
    with muted():  # `Inputs` has already warned about these tables
        limits = targets_of(with_its_limits(as_written))
    measured = {target.column for target in targets_of(as_read)}
    return [target for target in limits if target.column not in measured]


def _screened_rounds(screening: Screening, target: Target) -> list[Round]:
    """The target's rounds. Its results are compared with its thresholds, even if there are none."""
    if target.column is None:
        raise InputError("is needed for an estimate; name the results", "target.column")
    rounds = []
    try:
        rounds = all_rounds(screening.ledger, target)
    finally:
        if is_screened(target):
            try:
                results = [round.results for round in rounds]
                screening.add(target, results or results_as_reported(screening.ledger, target))
            except SamplerError as error:
                screening.untested[target.label] = error
    return rounds


def _can_do_without_means(estimates: Estimates, errors: Iterable[SamplerError]) -> bool:
    """Whether the exceedances alone answer the spec. Otherwise its faults must be mended first."""
    has_limits = any(target.path for target in targets_of(estimates.spec))
    lacks_only_a_design = any(isinstance(error, NoMeanError) for error in errors)
    return bool(estimates.screening.properties) and (has_limits or lacks_only_a_design)


def _warn_of_failures(estimates: Estimates, errors: dict[str, SamplerError]) -> None:
    """Warn of targets that have no mean or no comparison. Those with one cause share a warning."""
    names_by_failure: dict[tuple[Reason, str], list[str]] = {}
    for name, error in errors.items():
        names_by_failure.setdefault((reason_for(error), error.faults[0].key), []).append(name)
    for (reason, key), names in names_by_failure.items():
        claim = f"{listing(names, _MOST_NAMED)} {'has' if len(names) == 1 else 'have'} no estimate"
        if len(names) == len(targets_of(estimates.spec)):
            claim = "No mean is estimated"
        warn("mean-not-estimated", f"{claim}, because {reason.text}.", reason.advice, key)
    for name, error in estimates.screening.untested.items():
        if name not in errors:
            reason = reason_for(error)
            warn(
                "results-not-compared",
                f"The results of {name} are not compared with its thresholds, because "
                f"{reason.text}.",
                reason.advice,
            )


def _findings(
    spec: Spec, inputs: Inputs, controls: Inputs | None, target: Target, rounds: list[Round]
) -> TargetEstimates:
    options = spec.estimate or Estimation()
    if not rounds:
        raise NoEstimateError(
            "the tables hold only control sites", "add the project's own results", "samples"
        )
    answered = [round for round in rounds if len(not_by_judgement(round))] or rounds[-1:]
    for round in rounds:
        if round not in answered and len(round.rows):
            samples = inputs.survey.with_values(round.values).samples
            warn("judgement-results-uncounted", others_in_words(samples.keep(round.rows), round))
        elif round not in answered:
            warn(
                "time-without-results",
                f"There is no result of {round.time}, so that time is left out.",
            )
    if len(answered) < 2 and (options.deduction or controls):
        subject = "A deduction is of" if options.deduction else "Control sites serve"
        text = f"{subject} a change, which needs two times; give each table its `time`."
        advise("change-needs-two-times", text, "samples.time")
    evidence = []
    for round in answered:
        with about(round.time, is_added=True):
            evidence.append(evidence_of(round, inputs.survey, options))
            warn_of_poor_agreement(round.duplicates)
    findings = estimate_target(target, options, evidence, _of_the_controls(controls, answered[0]))
    if not (findings.rows or findings.decisions):
        raise NoEstimateError(
            "no field has two results, so nothing can be estimated", "add more results", "samples"
        )
    return findings


def _of_the_controls(controls: Inputs | None, project: Round) -> list[WeightedRound]:
    """The control sites at each of their times, in the unit of the project's results."""
    if controls is None:
        return []
    target = project.target.model_copy(update={"unit": project.target.unit or project.results.unit})
    with about("Controls", is_added=True):
        rounds = [round for round in all_rounds(controls.ledger, target) if len(round.rows)]
    for round in rounds:
        require_one_unit(project, round)
        warn_of_poor_agreement(round.duplicates)
    return [control_evidence(round, controls.survey) for round in rounds]


def _about_a_run(run: StoredRun) -> dict[str, Any]:
    record = run.record
    return {
        "run": record.sites_fingerprint,
        "folder": run.folder.name,
        "method": run.design.method,
        "seed": record.seed,
        "sites": record.sites,
        "cells": record.area.cells,
        "cell_size_m": record.area.cell_size,
    }


def save_estimates(estimates: Estimates, out: PathLike | None) -> Path:
    """Write the folder `estimate`, and return it."""
    from sampler.export.estimate_files import write_estimate_files

    spec = estimates.spec
    folder = out_folder(spec, out) / "estimate"
    with working_on(spec, estimates.notices), staged(folder, input_paths(spec)) as staging:
        write_estimate_files(estimates, staging)
        if spec.report.formats:
            from sampler.reports.estimate_report import estimate_report
            from sampler.reports.renderer import Renderer

            names = [
                *caveats(estimates.notices),
                *(row.domain + row.quantity for row in estimates.rows),
            ]
            names += [row.bag_id + row.site_id for row in estimates.screening.rows]
            names += [target.label for target in targets_of(spec)]
            Renderer(spec, estimates.survey, names).report(
                estimate_report(estimates), staging / "report"
            )
    return folder
