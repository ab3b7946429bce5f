"""One run of a comparison: design, score, sample the truth, map it, and measure the error."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from sampler.comparison.scoring import Scorer
from sampler.comparison.truth import read_truth
from sampler.core.arrays import Array, stream, subsample
from sampler.designs import strategy_for
from sampler.designs.common.designing import design_sites
from sampler.designs.common.strategy import Design, Strategy
from sampler.errors import InputError
from sampler.maps import fit_mapper, require_suitable
from sampler.maps.skill import error_metrics, grades, no_skill
from sampler.model.precision import Precision
from sampler.model.soil_model import fit_model
from sampler.spec.compare import Comparison, Truth, Variant
from sampler.spec.maps import default_map
from sampler.spec.model import Spec
from sampler.spec.rules import design_options
from sampler.spec.target import Target
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples

# What the loss experiment does about a lost site.
REMEDIES = ("drop", "substitute")


class Job(NamedTuple):
    """One run to do: a design at one size and setting, in one replicate, numbered from 1."""

    variant: Variant
    replicate: int


def jobs_of(compare: Comparison) -> Iterator[Job]:
    """All the jobs, replicate by replicate, so that a worker can reuse a replicate's truth."""
    for replicate in range(1, compare.replicates + 1):
        for variant in compare.variants():
            yield Job(variant, replicate)


@dataclass(frozen=True)
class Replicate:
    """What all designs of one replicate share: the earlier samples and the validation points.

    `cells` are the validation points, and `values` the truth there. Without a truth both are empty.
    """

    number: int
    survey: Survey
    cells: Array
    values: Array
    precision: Precision | None


class Experiment:
    """Everything that a worker needs. It holds no open file, so it can go to another machine."""

    def __init__(self, spec: Spec, compare: Comparison, survey: Survey) -> None:
        self.seed = spec.seed
        self.compare = compare
        self.survey = survey
        self.target = spec.target or Target()
        source = compare.truth
        # If either the truth or the target is said to be classes, both are.
        if isinstance(source, Truth) and "categorical" in (source.kind, self.target.kind):
            self.target = Target(kind="categorical")
            as_classes = source.model_copy(update={"kind": "categorical"})
            compare = compare.model_copy(update={"truth": as_classes})
        if isinstance(compare.truth, Truth) and compare.truth.column and not survey.places:
            assert spec.area.points is not None  # they have been made into a grid
            as_layer = compare.truth.in_table(spec.area.points, compare.truth.column)
            compare = compare.model_copy(update={"truth": as_layer})
        self.truth = read_truth(survey, compare, self.target, spec.seed)
        self.mapping = spec.map or default_map(self.target.kind)
        if self.truth:
            require_suitable(self.mapping, self.target)
        self._has_kriging_metrics = spec.target is not None and self.target.kind == "continuous"
        # Every design is scored alike, whatever covariates it was made with.
        self._scorer = Scorer(survey, survey.variables)
        self._latest: Replicate | None = None

    @property
    def mapping_title(self) -> str:
        """The name of the mapping method, as a report gives it."""
        title: str = import_module(f"sampler.maps.{self.mapping.method}").Method.title
        return title

    def replicate(self, replicate: int) -> Replicate:
        """Set up the replicate with this number. The latest one is kept for the next job."""
        latest = self._latest
        if latest is None or latest.number != replicate:
            survey = self._with_earlier_samples(replicate)
            cells, values = self._validation_points(replicate)
            latest = Replicate(
                number=replicate,
                survey=survey,
                cells=cells,
                values=values,
                precision=self._precision(survey),
            )
            self._latest = latest
        return latest

    def _with_earlier_samples(self, replicate: int) -> Survey:
        """The survey, with its samples and any first round measured on this replicate's truth."""
        survey = replace(self.survey, samples=self._measured(replicate, self.survey.samples))
        if not self.compare.first_round:
            return survey
        strategy = strategy_for(self.compare.first_round, [self.target])
        design = design_sites(strategy, survey, stream(self.seed, "first", replicate))
        first_round = self._measured(replicate, design.samples(survey))
        return replace(survey, samples=survey.samples.plus(first_round))

    def _validation_points(self, replicate: int) -> tuple[Array, Array]:
        """Random cells at which the truth is known, and its values there."""
        if self.truth is None:
            return np.empty(0, np.int64), np.empty(0)
        rng = stream(self.seed, "validation", replicate)
        cells = subsample(np.arange(self.survey.size), self.compare.validation_points, rng)
        values = self.truth.at(replicate, cells)
        is_known = np.isfinite(values)
        return cells[is_known], values[is_known]

    def _precision(self, survey: Survey) -> Precision | None:
        if not self._has_kriging_metrics:
            return None
        try:
            return Precision(survey, fit_model(survey, self.target))
        except InputError:  # without a variogram there are simply no kriging metrics
            return None

    def _measured(self, replicate: int, samples: Samples) -> Samples:
        """The samples with the truth as their results: NaN for any outside the area."""
        if self.truth is None:
            return samples
        values = np.full(len(samples), np.nan)
        is_inside = samples.cells >= 0
        values[is_inside] = self.truth.at(replicate, samples.cells[is_inside])
        return replace(samples, values=values, labels=self.truth.labels)

    def seed_of(self, job: Job) -> int:
        """A job's seed. All settings of a sweep share it, so they differ by the swept key alone."""
        size = str(job.variant.options.get("n"))
        rng = stream(self.seed, job.variant.name, size, job.replicate)
        return int(rng.integers(2**31))

    def design(self, job: Job) -> tuple[Strategy[Any], Design]:
        """The job's method and its sites, drawn as `run` would draw them with the job's seed."""
        strategy = strategy_for(design_options(job.variant.options), [self.target])
        survey = self.replicate(job.replicate).survey
        return strategy, design_sites(strategy, survey, stream(self.seed_of(job), "design"))

    def metrics(self, replicate: Replicate, new: Samples) -> dict[str, float]:
        """The design metrics of the earlier and new sites together.

        The kriging metrics are left out if the kriging equations cannot be solved.
        """
        metrics = self._scorer.score(replicate.survey.samples.plus(new)).metrics
        if replicate.precision is not None:
            with suppress(InputError):
                metrics |= replicate.precision.judge(new).metrics
        return metrics

    def map_errors(self, replicate: Replicate, new: Samples) -> dict[str, float]:
        """The errors of a map made from the sites, and of a map with no skill.

        They are taken at the validation points that were not sampled. Only `misclassified` is a
        share of them all, since a sampled place's grade is known.
        """
        if self.truth is None:
            return {}
        survey = replicate.survey
        target = self.target
        cells = replicate.cells
        samples = survey.samples.plus(self._measured(replicate.number, new))
        mapper = fit_mapper(survey, target, self.mapping, samples)
        guess = no_skill(target, mapper.samples.values)
        prediction = mapper.predict(survey.xy(cells), survey.values[:, cells])
        predicted = np.nan_to_num(prediction.value, nan=guess)

        is_unsampled = ~np.isin(cells, samples.cells)
        if not is_unsampled.any():
            raise InputError(
                "every validation point was sampled; use smaller sizes", "compare.sizes"
            )
        observed = replicate.values[is_unsampled]
        of_map = error_metrics(target, predicted[is_unsampled], observed)
        if target.thresholds:
            is_wrong = grades(target, predicted) != grades(target, replicate.values)
            of_map["misclassified"] = float(np.mean(is_wrong & is_unsampled))
        of_guess = error_metrics(target, np.full(len(observed), guess), observed)
        beside = [name for name in ("rmse", "accuracy") if name in of_guess]
        return of_map | {f"no_skill_{name}": of_guess[name] for name in beside}
