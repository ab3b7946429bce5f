"""What a comparison found: its rows, its ranking and its winner, as data and in words."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import yaml

from sampler.comparison import curves, ranking
from sampler.comparison.curves import Curve
from sampler.comparison.experiment import Experiment, Job
from sampler.comparison.metrics import HIGHER, METRICS
from sampler.comparison.ranking import Contender, Row, Standing, SufficientSize
from sampler.notices import Notice, notices_record
from sampler.spec.compare import Goal, Variant
from sampler.spec.model import Spec
from sampler.text import count, figure, money

_MOST_RIVALS_NAMED = 5
_IN_THE_TARGETS_UNIT = ("me", "mae", "rmse")


@dataclass
class ComparisonFindings:
    """A finished comparison, with an outcome for each of its `jobs`.

    `inputs` has the SHA-256 of each file that was read.
    """

    spec: Spec
    experiment: Experiment
    jobs: list[Job]
    outcomes: list[dict[str, Any]]
    inputs: dict[str, str]
    notices: list[Notice]

    @cached_property
    def rows(self) -> list[Row]:
        """A row for each job, with its design, size, replicate and swept settings."""
        return [
            _labelled(job, outcome["row"])
            for job, outcome in zip(self.jobs, self.outcomes, strict=True)
        ]

    @cached_property
    def losses(self) -> list[tuple[Job, Row]]:
        """The rows of the loss experiment, each with its job."""
        return [
            (job, _labelled(job, row))
            for job, outcome in zip(self.jobs, self.outcomes, strict=True)
            for row in outcome["losses"]
        ]

    @cached_property
    def losses_by_design(self) -> dict[str, list[Row]]:
        """The rows of the loss experiment, under each contender's label."""
        by_design: dict[str, list[Row]] = {}
        for job, row in self.losses:
            by_design.setdefault(ranking.label_of(job.variant), []).append(row)
        return by_design

    @cached_property
    def contenders(self) -> list[Contender]:
        """Each design at each setting of the swept keys, in the spec's order."""
        return ranking.contenders_of(self.jobs, self.rows)

    @cached_property
    def metric(self) -> str | None:
        """The name of the metric that decides the ranking; None if no run gave one."""
        return ranking.deciding_metric(self.experiment.compare, self.rows)

    @cached_property
    def standings(self) -> list[Standing]:
        """The ranking, best first. It omits contenders that ran at every size in no replicate."""
        return ranking.rank(self.contenders, self.metric) if self.metric else []

    @property
    def ranked(self) -> list[Contender]:
        """The contenders that have a standing, best first."""
        return [standing.contender for standing in self.standings]

    @property
    def unranked(self) -> list[Contender]:
        """The contenders that failed at some size in every replicate."""
        ranked_labels = {contender.label for contender in self.ranked}
        return [contender for contender in self.contenders if contender.label not in ranked_labels]

    @property
    def best_first(self) -> list[Contender]:
        """The ranked contenders; or all of them, if there is no ranking."""
        return self.ranked or self.contenders

    @property
    def close_rivals(self) -> list[Contender]:
        """The contenders that cannot be told apart from the best."""
        others = self.standings[1:]
        return [standing.contender for standing in others if not standing.is_clearly_worse]

    @cached_property
    def sufficient_sizes(self) -> list[SufficientSize]:
        """Each contender's smallest size that meets any goal, the cheapest first."""
        goal = self.experiment.compare.goal
        return ranking.sufficient_sizes(self.contenders, goal.metric, goal.value) if goal else []

    @property
    def winner(self) -> Variant | None:
        """The cheapest design that meets the goal; else the best one, at its largest size."""
        if self.sufficient_sizes:
            return self.sufficient_sizes[0].variant
        return self.standings[0].contender.variants[-1] if self.standings else None

    @property
    def winning_contender(self) -> Contender | None:
        """The contender of which the `winner` is one size."""
        if self.sufficient_sizes:
            return self.sufficient_sizes[0].contender
        return self.standings[0].contender if self.standings else None

    @property
    def is_won_within_noise(self) -> bool:
        """Whether the winner comes from the ranking, not the goal, and has close rivals there."""
        knows_the_noise = self.experiment.compare.replicates > 1
        return knows_the_noise and not self.sufficient_sizes and bool(self.close_rivals)

    @property
    def other_metrics(self) -> list[str]:
        """The other metrics that the best design has values for, except any that are always 0."""
        contenders = self.best_first
        names = []
        for name in METRICS:
            if name == self.metric or not np.isfinite(contenders[0].values(name)).any():
                continue
            if any(np.nan_to_num(contender.values(name)).any() for contender in contenders):
                names.append(name)
        return names

    def verdict(self, place: int) -> str:
        """The verdict on the contender at this place in the ranking, where 0 is the best."""
        return "best" if place == 0 else self.standings[place].verdict

    def price(self, n: int) -> float | None:
        """The price of `n` sites; None if the spec gives no `cost_per_site`."""
        cost_per_site = self.experiment.compare.cost_per_site
        return None if cost_per_site is None else n * cost_per_site

    def price_in_words(self, n: int) -> str:
        """The price of `n` sites with the report's currency; empty if the spec gives no price."""
        price = self.price(n)
        return "" if price is None else money(price, self.spec.report.currency)

    def heading(self, metric: str) -> str:
        """A metric's name for a column or an axis, with its unit if it has one."""
        label = METRICS[metric].label_on_paper
        unit = self._unit_of(metric)
        return f"{label} ({unit})" if unit else label

    def _unit_of(self, metric: str) -> str:
        """The target's unit for an error of the map. A distance has its unit in its name."""
        return self.experiment.target.unit if metric in _IN_THE_TARGETS_UNIT else ""

    def size_curves(self, metric: str, most: int) -> list[Curve]:
        """A metric against the number of new sites, for the best `most` contenders."""
        return [curves.against_size(contender, metric) for contender in self.best_first[:most]]

    def sweep_curves(self, key: str, metric: str) -> list[Curve]:
        """A metric, or "n", against the values of a swept key, for each design that takes it."""
        return curves.against_swept_key(self.contenders, self.experiment.compare, key, metric)

    def loss_curves(self, label: str, metric: str) -> list[Curve]:
        """One contender's metric against the number of sites lost, for each remedy."""
        return curves.against_sites_lost(self.losses_by_design[label], metric)

    def results_table(self) -> dict[str, list[Any]]:
        """The columns of `results.csv`: a row for each run."""
        return self._table(self.rows, before=[], after=["seed", "error"])

    def losses_table(self) -> dict[str, list[Any]]:
        """The columns of `losses.csv`: a row for each run, number of lost sites and remedy."""
        rows = [row for _, row in self.losses]
        return self._table(rows, before=["lost", "remedy"], after=["error"])

    def _table(self, rows: list[Row], before: list[str], after: list[str]) -> dict[str, list[Any]]:
        """The rows as columns, with `before` and `after` on either side of the metrics."""
        compare = self.experiment.compare
        labels = ["design", "n", "replicate", *compare.sweep, *before]
        keys = dict.fromkeys(key for row in rows for key in row)
        measures = [key for key in keys if key not in (*labels, "seed", "error")]
        designs = list(compare.designs)
        rows = sorted(rows, key=lambda row: designs.index(row["design"]))
        return {name: [row.get(name) for row in rows] for name in [*labels, *measures, *after]}

    def record(self) -> dict[str, Any]:
        """What `sampler compare --json` prints."""
        standings = [
            {
                "design": standing.contender.label,
                "mean": standing.mean,
                "gap": standing.gap,
                "margin": standing.margin,
                "verdict": self.verdict(place),
            }
            for place, standing in enumerate(self.standings)
        ]
        sufficient_sizes = [
            {
                "design": size.contender.label,
                "n": size.n,
                "mean": size.mean,
                "share": size.share,
                "price": self.price(size.n),
            }
            for size in self.sufficient_sizes
        ]
        return {
            "runs": len(self.rows),
            "failed": len([row for row in self.rows if "error" in row]),
            "metric": self.metric,
            "ranking": standings,
            "goal": sufficient_sizes,
            "design": self.winner.options if self.winner else None,
            **notices_record(self.notices),
        }

    def summary(self) -> str:
        """Which design ranks first, how surely, and how few sites reach any goal."""
        if not self.standings or not self.metric:
            return "No design ran at every size, so there is no ranking."
        best = self.standings[0]
        metric = METRICS[self.metric]
        mean = f"{figure(metric.on_paper(best.mean))} {self._unit_of(self.metric)}".rstrip()
        over = " over the sample sizes tested" if len(best.contender.variants) > 1 else ""
        sentences = [
            f'The design "{best.contender.title}" ranks first by {metric.in_a_sentence_on_paper}, '
            f"with an average of {mean}{over}."
        ]
        if len(self.standings) > 1:
            sentences.append(self._lead_in_words())
        if goal := self.experiment.compare.goal:
            sentences.append(self._smallest_sample_in_words(goal))
        return " ".join(sentences)

    def _lead_in_words(self) -> str:
        rivals = [f'"{contender.title}"' for contender in self.close_rivals]
        if not rivals:
            return "Every other design is significantly worse."
        runner_up = self.standings[1]
        if np.isnan(runner_up.margin):
            return "There are too few replicates to tell whether its lead is due to chance."
        names = ", ".join(rivals[:_MOST_RIVALS_NAMED])
        if len(rivals) > _MOST_RIVALS_NAMED:
            names += " and others"
        return f"It is not significantly better than {names}."

    def goal_in_words(self, goal: Goal) -> str:
        """The goal as a phrase, such as "RMSE of at most 65 mg/kg"."""
        metric = METRICS[goal.metric]
        bound = "at least" if metric.better == HIGHER else "at most"
        value = f"{metric.on_paper(goal.value):,g} {self._unit_of(goal.metric)}".rstrip()
        return f"{metric.in_a_sentence_on_paper} of {bound} {value}"

    def _smallest_sample_in_words(self, goal: Goal) -> str:
        the_goal = f"the goal, {self.goal_in_words(goal)},"
        if not self.sufficient_sizes:
            return f"No design reaches {the_goal} at the sample sizes tested."
        fewest = self.sufficient_sizes[0]
        sites = count(fewest.n, "site")
        text = (
            f"The smallest sample tested that reaches {the_goal} is {sites}, with the design "
            f'"{fewest.contender.title}"'
        )
        if price := self.price_in_words(fewest.n):
            text += f", at a price of {price}"
        return f"{text}."

    def winning_block(self) -> str:
        """The winner as YAML, to paste into a spec."""
        options = self.winner.options if self.winner else {}
        text: str = yaml.safe_dump({"design": options}, sort_keys=False, allow_unicode=True)
        return text.rstrip()


def _labelled(job: Job, row: Row) -> Row:
    """The row with the columns that identify its run. Its own `n` overrides the size asked for."""
    variant = job.variant
    labels = {"design": variant.name, "n": variant.options.get("n"), "replicate": job.replicate}
    for key, setting in variant.swept.items():
        labels[key] = setting if isinstance(setting, str) else json.dumps(setting)
    return labels | row
