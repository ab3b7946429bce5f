"""The files and the report of `sampler compare`."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from sampler.assess import ranking
from sampler.assess.experiment import Experiment, Job
from sampler.assess.metrics import METRICS
from sampler.assess.ranking import Contender, Enough, Row, Standing
from sampler.content import Block, Report, Section, Table, Text
from sampler.output import compare_charts, provenance
from sampler.output.press import Press
from sampler.output.tables import as_columns, write_csv
from sampler.spec.compare import Truth, Variant
from sampler.spec.model import Spec
from sampler.text import count, figure, percent


@dataclass
class Findings:
    spec: Spec
    experiment: Experiment
    jobs: list[Job]
    outcomes: list[dict[str, Any]]
    inputs: dict[str, str]
    warnings: list[str]

    @staticmethod
    def _labelled(job: Job, row: Row) -> Row:
        variant = job.variant
        swept = {
            key: own if isinstance(own, str) else json.dumps(own)
            for key, own in variant.swept.items()
        }
        return (
            {"design": variant.name, "n": variant.options.get("n"), "replicate": job.replicate}
            | swept
            | row
        )

    @cached_property
    def rows(self) -> list[Row]:
        return [
            self._labelled(job, own["row"])
            for job, own in zip(self.jobs, self.outcomes, strict=True)
        ]

    @cached_property
    def losses(self) -> list[tuple[Job, Row]]:
        return [
            (job, self._labelled(job, row))
            for job, own in zip(self.jobs, self.outcomes, strict=True)
            for row in own["losses"]
        ]

    @cached_property
    def contenders(self) -> list[Contender]:
        return ranking.contenders_of(self.jobs, self.rows)

    @cached_property
    def metric(self) -> str | None:
        return ranking.deciding_metric(self.experiment.compare, self.rows)

    @cached_property
    def standings(self) -> list[Standing]:
        return ranking.rank(self.contenders, self.metric) if self.metric else []

    @cached_property
    def enough(self) -> list[Enough]:
        goal = self.experiment.compare.goal
        return ranking.enough(self.contenders, goal.metric, goal.value) if goal else []

    @property
    def winner(self) -> Variant | None:
        """The cheapest design that meets the goal; else the best one, at its largest size."""
        if self.enough:
            return self.enough[0].variant
        return self.standings[0].contender.variants[-1] if self.standings else None

    def verdict(self, place: int) -> str:
        return self.standings[place].verdict if place else "best"

    def price(self, n: int) -> float | None:
        each = self.experiment.compare.cost_per_site
        return None if each is None else n * each

    def record(self) -> dict[str, Any]:
        return {
            "runs": len(self.rows),
            "failed": sum("error" in row for row in self.rows),
            "metric": self.metric,
            "ranking": [
                {
                    "design": own.contender.label,
                    "mean": own.mean,
                    "gap": own.gap,
                    "margin": own.margin,
                    "verdict": self.verdict(place),
                }
                for place, own in enumerate(self.standings)
            ],
            "goal": [
                {
                    "design": own.contender.label,
                    "n": own.n,
                    "mean": own.mean,
                    "share": own.share,
                    "price": self.price(own.n),
                }
                for own in self.enough
            ],
            "design": self.winner and self.winner.options,
            "warnings": self.warnings,
        }

    def summary(self) -> str:
        if not self.standings or not self.metric:
            return "No design ran at every size, so there is no ranking."
        best, goal = self.standings[0], self.experiment.compare.goal
        text = (
            f"By {_named(self.metric)}, {best.contender.label} ranks first ({figure(best.mean)})."
        )
        level = [
            own.contender.label for own in self.standings[1:] if own.verdict != "clearly worse"
        ]
        if level:
            text += (
                " It cannot be told apart from "
                f"{', '.join(level[:5])}{' and others' * (len(level) > 5)}."
            )
        elif len(self.standings) > 1:
            text += " Every other design is clearly worse."
        if goal and self.enough:
            own, price = self.enough[0], self.price(self.enough[0].n)
            text += (
                f" The fewest sites that reach the goal ({_named(goal.metric)} {goal.value:g}) "
                f"are {own.n}, by {own.contender.label}"
            )
            text += "." if price is None else f", at a price of {_money(price)}."
        elif goal:
            text += (
                f" No design reaches the goal ({_named(goal.metric)} {goal.value:g}) at these "
                "sizes."
            )
        return text

    def winning_block(self) -> str:
        options = self.winner.options if self.winner else {}
        return str(
            yaml.safe_dump({"design": options}, sort_keys=False, allow_unicode=True)
        ).rstrip()


def _named(metric: str) -> str:
    label = METRICS[metric].label
    return label if label[:2] in ("RM", "R²", "Vo") else label[0].lower() + label[1:]


def _money(price: float) -> str:
    return f"{price:,.2f}".removesuffix(".00")


def write_comparison(findings: Findings, folder: Path) -> None:
    compare = findings.experiment.compare
    names = list(compare.designs)
    for name, rows, extra in (
        ("results", findings.rows, []),
        ("losses", [row for _, row in findings.losses], ["lost", "remedy"]),
    ):
        if rows:
            first = ["design", "n", "replicate", *compare.sweep, *extra]
            present = dict.fromkeys(
                key for row in rows for key in row if key not in (*first, "seed", "error")
            )
            ordered = sorted(rows, key=lambda row: names.index(row["design"]))
            write_csv(
                folder / f"{name}.csv",
                as_columns(ordered, [*first, *present, *["seed"] * (not extra), "error"]),
            )
    if findings.spec.report.formats:
        press = Press(findings.spec, findings.experiment.survey, findings.warnings)
        press.report(_report(findings), folder / "report")


def _report(findings: Findings) -> Report:
    experiment, compare = findings.experiment, findings.experiment.compare
    facts = {
        "Designs": f"{len(findings.contenders):,}",
        "Replicates": f"{compare.replicates:,}",
        "Runs": f"{len(findings.rows):,}",
        "Area": provenance.area_in_words(experiment.survey),
        "Date": provenance.today(),
    }
    shown = [own.contender for own in findings.standings] or findings.contenders
    metric = findings.metric
    paste = [
        Text("Paste this into the spec, then design the sites with: sampler run"),
        Text(findings.winning_block(), "code"),
    ]
    sections = [
        Section(
            "Summary",
            [
                Text(findings.summary(), "lead"),
                Text(_set_up(findings)),
                *compare_charts.headline(shown, metric, compare.goal),
            ],
        ),
        provenance.warnings_section(findings.warnings),
        Section("Ranking", _ranking(findings)),
        Section("How many sites?", _goal(findings)),
        Section("The winning design", paste if findings.winner else []),
        Section(
            "Sensitivity to the swept keys",
            compare_charts.sweeps(findings.contenders, metric, compare),
        ),
        Section("What losing sites does", compare_charts.losses(findings.losses)),
        Section("The other measures", compare_charts.others(shown, metric)),
        provenance.provenance_section(findings.spec, experiment.survey, findings.inputs),
    ]
    return Report("Design comparison", findings.spec.name, facts, sections)


def _set_up(findings: Findings) -> str:
    experiment, compare = findings.experiment, findings.experiment.compare
    text = (
        f"Each design was made {count(compare.replicates, 'time')} at each size, with different "
        "seeds."
    )
    if first := compare.first_round:
        text += f" Each replicate began with a first round by {first.method}."
    if compare.truth is None:
        return (
            f"{text} With no truth to sample, only the design metrics are compared; they say "
            "nothing certain about a map's error."
        )
    truth = "a simulated field"
    if isinstance(compare.truth, Truth):
        truth = (compare.truth.path or f"the column {compare.truth.column}").rpartition("/")[2]
    return (
        f"{text} Its sites sampled {truth}, which was then mapped by {experiment.mapping.method} "
        "and "
        f"checked at up to {min(compare.validation_points, experiment.survey.size):,} places that "
        "were not sampled. "
        "The ranking holds for this truth and this mapping method; real soil may differ."
    )


def _ranking(findings: Findings) -> list[Block]:
    if not (metric := findings.metric) or not findings.standings:
        return []
    rows: list[tuple[Any, ...]] = [
        (
            own.contender.label,
            own.mean,
            f"{figure(own.gap, 2)} ± {figure(own.margin, 2)}" * bool(place),
            findings.verdict(place),
        )
        for place, own in enumerate(findings.standings)
    ]
    ranked = [own.contender for own in findings.standings]
    rows += [
        (own.label, None, "", "failed at some size")
        for own in findings.contenders
        if all(own is not r for r in ranked)
    ]
    caption = (
        "The mean over all sizes. The margin is a 95 % interval from paired replicates, widened "
        "for the number of designs."
    )
    blocks: list[Block] = [
        Table(["Design", METRICS[metric].label, "Behind the best", "Verdict"], rows, caption)
    ]
    sizes = findings.experiment.compare.sizes
    if 1 < len(sizes) <= 8:
        by_size = [(own.label, *own.means(metric)) for own in ranked]
        if np.isfinite(plain := ranked[0].means(f"no_skill_{metric}")).any():
            by_size.append(("(a map with no skill)", *plain))
        blocks.append(
            Table(
                ["Design", *(f"n = {n}" for n in sizes)],
                by_size,
                f"{METRICS[metric].label} at each size.",
            )
        )
    return blocks


def _goal(findings: Findings) -> list[Block]:
    if not (goal := findings.experiment.compare.goal) or not findings.enough:
        return []
    header = ["Design", "Sites", METRICS[goal.metric].label, "Replicates that meet it", "Price"]
    rows = [
        (
            own.contender.label,
            own.n,
            own.mean,
            percent(own.share),
            _money(findings.price(own.n) or 0),
        )
        for own in findings.enough
    ]
    width = 4 + (findings.price(1) is not None)
    caption = (
        "The smallest size tried at which each design meets the goal on average. Any not listed "
        "never did."
    )
    return [Table(header[:width], [row[:width] for row in rows], caption)]
