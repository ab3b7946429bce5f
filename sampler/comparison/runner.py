"""The work that a comparison hands to its workers."""

from dataclasses import dataclass
from typing import Any

from sampler.comparison.experiment import REMEDIES, Experiment, Job, Replicate
from sampler.core.arrays import json_ready, stream
from sampler.core.compute.parallel import repeatable, serial
from sampler.errors import SamplerError
from sampler.field.losses import after_losses
from sampler.field.substitutes import SubstituteFinder
from sampler.messages import collecting, muted
from sampler.spec.fieldwork import Substitution
from sampler.survey.sample_set import Samples

# A job's `row` of results, its rows of `losses`, and its `notices`: all fit for JSON.
Outcome = dict[str, Any]


def failure(reason: str) -> Outcome:
    """The outcome of a job that gave nothing."""
    return {"row": {"error": _on_one_line(reason)}, "losses": [], "notices": []}


def _on_one_line(text: str) -> str:
    return " ".join(text.split())


@dataclass(frozen=True)
class Runner:
    """Does any job of one experiment. `settings` choose the substitutes of lost sites."""

    experiment: Experiment
    settings: Substitution

    def loses_sites(self, job: Job) -> bool:
        """Whether the job includes the loss experiment, which is done at the largest size only."""
        compare = self.experiment.compare
        if not compare.losses:
            return False
        return not compare.sizes or job.variant.options["n"] == compare.sizes[-1]

    def __call__(self, job: Job) -> Outcome:
        """Run a job, giving its `row`, `losses` and `notices`. A failure is the row's `error`."""
        outcome: Outcome = {"row": {}, "losses": []}
        with muted(), serial(), repeatable(), collecting() as notices:
            try:
                self._fill(job, outcome)
            except SamplerError as error:
                outcome["row"]["error"] = _on_one_line(str(error))
            except Exception as error:
                outcome["row"]["error"] = _on_one_line(f"a bug in sampler: {error!r}")
        outcome["notices"] = [case.record() for notice in notices for case in notice.ungrouped()]
        return dict(json_ready(outcome))

    def _fill(self, job: Job, outcome: Outcome) -> None:
        """Add to the outcome step by step, so that a failure keeps the results before it."""
        experiment = self.experiment
        replicate = experiment.replicate(job.replicate)
        seed = experiment.seed_of(job)
        strategy, design = experiment.design(job)
        new = design.samples(replicate.survey)
        row = outcome["row"]
        row |= {"n": len(new), "seed": seed} | experiment.metrics(replicate, new)
        row |= experiment.map_errors(replicate, new)

        losses = experiment.compare.losses
        if losses is None or not self.loses_sites(job):
            return
        finder = SubstituteFinder(
            survey=replicate.survey,
            strategy=strategy,
            seed=seed,
            spacing=design.spacing or replicate.survey.mean_spacing(len(new)),
            settings=self.settings,
            strata=design.strata,
        )
        outcome["losses"] += [row | {"lost": 0, "remedy": remedy} for remedy in REMEDIES]
        rng = stream(seed, "losses")
        trials = after_losses(finder, new, up_to=losses.up_to, settings=self.settings, rng=rng)
        for lost, remedy, remaining in trials:
            labels = {"n": len(remaining), "lost": lost, "remedy": remedy}
            outcome["losses"].append(labels | self._measures_after_loss(replicate, remaining))

    def _measures_after_loss(self, replicate: Replicate, remaining: Samples) -> dict[str, Any]:
        """The metrics and map errors, with an `error` if the remaining sites make no map."""
        measures: dict[str, Any] = self.experiment.metrics(replicate, remaining)
        try:
            measures |= self.experiment.map_errors(replicate, remaining)
        except SamplerError as error:
            measures["error"] = _on_one_line(str(error))
        return measures
