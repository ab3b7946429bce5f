"""`compare`: designs × sizes × sweeps × replicates."""

import hashlib
import json
from contextlib import closing, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sampler._version import __version__
from sampler.campaign.base_result import BaseResult
from sampler.campaign.context import (
    SpecLike,
    as_spec,
    design_inputs,
    fetched_inputs,
    input_paths,
    missing_block,
    working_on,
)
from sampler.comparison.experiment import Experiment, Job, jobs_of
from sampler.comparison.journal import Journal
from sampler.comparison.metrics import METRICS
from sampler.comparison.runner import Outcome, Runner
from sampler.comparison.workers import run_locally, run_on_cluster
from sampler.core.arrays import Array
from sampler.core.compute.parallel import core_count
from sampler.designs import strategy_for
from sampler.designs.common.designing import check_design
from sampler.errors import Faults, InputError, UnmetError, rekeyed
from sampler.export.compare_files import write_compare_files
from sampler.files.paths import fingerprints
from sampler.files.staging import staged
from sampler.messages import advise, muted, note, pass_on, track, warn
from sampler.notices import Notice, caveats, grouped
from sampler.results.comparison import ComparisonFindings
from sampler.spec.compare import Comparison, Variant
from sampler.spec.locations import PathLike, out_folder
from sampler.spec.model import Spec, as_data, folder_of
from sampler.spec.rules import design_options
from sampler.survey.inputs import Inputs
from sampler.survey.model import Survey
from sampler.text import count, figure

if TYPE_CHECKING:
    from sampler.reports.notebook import Preview

_WORKER_MEMORY = 6e9  # bytes, for all local workers together unless --workers says otherwise
_WORKER_BASE_BYTES = 4e8  # for each worker, whatever the area
_WORKER_BYTES_PER_CELL = 60  # beside the covariates

# The keys of the spec, and of its `compare` block, that shape every run's outcome.
_SPEC_KEYS = ("seed", "covariates", "area", "samples", "target", "access", "map", "substitute")
_COMPARE_KEYS = ("truth", "simulation", "validation_points", "first_round", "losses")


class CompareResult(BaseResult):
    """A finished comparison. Nothing is on disk until `write` is called."""

    def __init__(self, findings: ComparisonFindings) -> None:
        self._findings = findings
        super().__init__(findings.spec, findings.notices)

    @cached_property
    def runs(self) -> Any:
        """A DataFrame with the columns of `results.csv`: a row for each run."""
        import pandas

        return pandas.DataFrame(self._findings.results_table())

    @cached_property
    def ranking(self) -> Any:
        """A DataFrame of the designs, best first, with their mean of `metric` and a verdict."""
        import pandas

        return pandas.DataFrame(self._record()["ranking"])

    @property
    def metric(self) -> str | None:
        """The name of the metric that decides the ranking; None if no run gave one."""
        return self._findings.metric

    @property
    def design(self) -> dict[str, Any] | None:
        """The winning `design` block, ready for `load`; None if no design ran at every size."""
        winner = self._findings.winner
        return dict(winner.options) if winner else None

    def write(self, dir: PathLike | None = None) -> Path:
        """Write `results.csv` and the report to `compare` in `dir`, and return that folder."""
        return save_comparison(self._findings, dir)

    def _record(self) -> dict[str, Any]:
        return self._findings.record()

    def _headline(self) -> str:
        return self._findings.summary()

    def _preview(self) -> "Preview":
        from sampler.reports.notebook import of_findings

        return of_findings(self._findings)


def compare(
    spec_or_path: SpecLike, *, workers: int | None = None, scheduler: str | None = None
) -> CompareResult:
    """Run the spec's `compare` block, on local `workers` or the Dask cluster at `scheduler`.

    It writes nothing, so unlike the command it cannot resume after an interruption. A run that
    fails is a row with an `error`. Raises `InputError` for a fault in the spec or its files.
    """
    if workers is not None and workers < 1:
        raise InputError(f"workers={workers}: give 1 or more, or None for one on each core")
    findings = make_comparison(as_spec(spec_or_path), workers, scheduler, resume_in=None)
    return CompareResult(findings)


def prepare(spec: Spec, compare: Comparison, survey: Survey) -> Experiment:
    """Set up the experiment, raising any fault in its designs.

    A design that is valid but cannot be met is no fault: its runs become failed rows.
    """
    faults = Faults()
    experiment = None
    with faults.catch("compare"):
        experiment = Experiment(spec, compare, survey)
        with muted():
            first_replicate = experiment.replicate(1)
        _warn_of_idle_thresholds(experiment, first_replicate.values)
    faults.raise_any()
    for variant in compare.variants():
        with faults.catch(), muted(), suppress(UnmetError):
            _check_variant(variant, spec, first_replicate.survey)
    faults.raise_any()
    if compare.cost_per_site is not None and not spec.report.currency:
        advise(
            "currency-missing",
            "`compare.cost_per_site` has no currency, so prices are shown as bare numbers. Set "
            "`report.currency`, for example to EUR.",
            key="report.currency",
        )
    assert experiment is not None
    return experiment


def _check_variant(variant: Variant, spec: Spec, survey: Survey) -> None:
    """Check a compared design. Its faults are moved from the key `design` to its own key."""
    targets = [spec.target] if spec.target else []
    with rekeyed("design", f"compare.designs.{variant.name}"):
        check_design(strategy_for(design_options(variant.options), targets), survey)


def _warn_of_idle_thresholds(experiment: Experiment, truth: Array) -> None:
    """Warn of each threshold that the truth never crosses, since no design can misjudge it."""
    if not len(truth):
        return
    is_simulated = experiment.compare.truth == "simulate"
    advice = "Set `compare.simulation.mean`." if is_simulated else "Check its unit."
    for threshold in experiment.target.thresholds:
        if not truth.min() <= threshold < truth.max():
            warn(
                "threshold-never-crossed",
                f"The reference values run from {figure(truth.min())} to {figure(truth.max())}, "
                f"all on one side of the threshold {threshold:g}, so that threshold cannot tell "
                "designs apart.",
                advice,
            )


def make_comparison(
    spec: Spec, workers: int | None, scheduler: str | None, resume_in: Path | None
) -> ComparisonFindings:
    """Do every run. With a folder to `resume_in`, finished runs are kept there, and not redone."""
    with working_on(spec) as notices:
        comparison = spec.compare
        if comparison is None:
            raise missing_block(
                "compare", "{designs: {a: {method: grid}, b: {method: random}}, sizes: [20, 40]}"
            )
        survey = Inputs.after_the_design(spec).survey
        runner = Runner(prepare(spec, comparison, survey), spec.substitute)
        jobs = list(jobs_of(comparison))
        designs = [variant.options for variant in comparison.variants()]
        inputs = (
            design_inputs(spec)
            | fetched_inputs(spec)
            | fingerprints(folder_of(spec), [comparison, designs])
        )
        journal = Journal(resume_in, _job_keys(spec, inputs, runner, jobs))
        workers = workers or _usual_workers(survey)
        outcomes = _run_jobs(runner, jobs, journal, workers=workers, scheduler=scheduler)
        _warn_of_failures(jobs, outcomes)
        _pass_on_notices(jobs, outcomes)
        _warn_of_absent_metrics(comparison, outcomes)
        return ComparisonFindings(
            spec=spec,
            experiment=runner.experiment,
            jobs=jobs,
            outcomes=outcomes,
            inputs=inputs,
            notices=notices,
        )


def save_comparison(findings: ComparisonFindings, out: PathLike | None) -> Path:
    """Write the folder `compare`, and return it."""
    spec = findings.spec
    folder = out_folder(spec, out) / "compare"
    with working_on(spec, findings.notices), staged(folder, input_paths(spec)) as staging:
        write_compare_files(findings, staging)
        if spec.report.formats:
            from sampler.reports.compare_report import compare_report
            from sampler.reports.renderer import Renderer

            renderer = Renderer(spec, findings.experiment.survey, caveats(findings.notices))
            renderer.report(compare_report(findings), staging / "report")
    return folder


def _usual_workers(survey: Survey) -> int:
    """The default number of workers: one for each core, or as many as fit in memory."""
    bytes_each = survey.values.nbytes + _WORKER_BYTES_PER_CELL * survey.size + _WORKER_BASE_BYTES
    return max(1, min(core_count(), int(_WORKER_MEMORY / bytes_each)))


def _job_keys(spec: Spec, inputs: dict[str, str], runner: Runner, jobs: list[Job]) -> list[str]:
    """For each job, a digest of all that shapes its outcome."""
    data = as_data(spec)
    shared = [
        __version__,
        inputs,
        [data[key] for key in _SPEC_KEYS],
        [data["compare"][key] for key in _COMPARE_KEYS],
    ]
    descriptions = (json.dumps([shared, job, runner.loses_sites(job)]) for job in jobs)
    return [hashlib.sha256(text.encode()).hexdigest()[:24] for text in descriptions]


def _run_jobs(
    runner: Runner, jobs: list[Job], journal: Journal, workers: int, scheduler: str | None
) -> list[Outcome]:
    """The outcome of each job, in order. Failures stay out of the journal, to be tried again."""
    outcomes = journal.read()
    if outcomes:
        note(f"Resuming: {len(outcomes):,} of {count(len(jobs), 'run')} were already done.")
    to_do = {number: job for number, job in enumerate(jobs) if number not in outcomes}
    if scheduler and to_do:
        finished = run_on_cluster(runner, to_do, scheduler)
    else:
        finished = run_locally(runner, to_do, workers)
    with closing(finished):
        for number, outcome in track(finished, "Comparing", len(to_do)):
            outcomes[number] = outcome
            if "error" not in outcome["row"]:
                journal.add(number, outcome)
    return [outcomes[number] for number in range(len(jobs))]


def _warn_of_failures(jobs: list[Job], outcomes: list[Outcome]) -> None:
    """Warn once for each design that has failed runs."""
    errors_by_design: dict[str, list[str]] = {}
    for job, outcome in zip(jobs, outcomes, strict=True):
        if "error" in outcome["row"]:
            errors_by_design.setdefault(job.variant.name, []).append(outcome["row"]["error"])
    for design, errors in errors_by_design.items():
        warn(
            "comparison-runs-failed",
            f"{count(len(errors), 'run')} of {design} failed, so that design is judged on fewer "
            "runs, or is not ranked.",
            f"The column `error` of results.csv says why. The first: {errors[0]}",
        )


def _pass_on_notices(jobs: list[Job], outcomes: list[Outcome]) -> None:
    """Give each design's first notice of each code, grouped with those of the other designs."""
    first_of_code: dict[tuple[str, str], Notice] = {}
    for job, outcome in zip(jobs, outcomes, strict=True):
        for notice in map(Notice.from_record, outcome["notices"]):
            design = job.variant.name
            first_of_code.setdefault((design, notice.code), notice.about(design))
    for notice in grouped(first_of_code.values(), lambda names: f"In runs of {', '.join(names)}"):
        pass_on(notice)


def _warn_of_absent_metrics(comparison: Comparison, outcomes: list[Outcome]) -> None:
    """Warn if no run has a value for the metric of the ranking or of the goal."""
    goal_metric = comparison.goal.metric if comparison.goal else None
    for metric in (comparison.rank_by, goal_metric):
        if metric and all(outcome["row"].get(metric) is None for outcome in outcomes):
            warn(
                "metric-without-values",
                f"No run has a value for {METRICS[metric].in_a_sentence_on_paper}, so the designs "
                "could not be judged by it.",
                f"Check that `{metric}` applies to this comparison. Map errors need "
                "`compare.truth`.",
            )
