"""The report of `sampler compare`."""

from typing import Any

import numpy as np

from sampler.comparison.metrics import METRICS
from sampler.content import Block, Report, Section, Table, Text
from sampler.reports import compare_charts, provenance
from sampler.results.findings import Findings
from sampler.spec.compare import Truth
from sampler.text import count, figure, money, percent

_MOST_SIZES_IN_A_TABLE = 8


def compare_report(findings: Findings) -> Report:
    """The ranking, the smallest sufficient size, and the curves behind them."""
    experiment = findings.experiment
    facts = {
        "Designs": f"{len(findings.contenders):,}",
        "Replicates": f"{experiment.compare.replicates:,}",
        "Runs": f"{len(findings.rows):,}",
        "Area": provenance.area_in_words(experiment.survey),
        "Date": provenance.today(),
    }
    summary = [
        Text(findings.summary(), "lead"),
        Text(_set_up_in_words(findings)),
        *compare_charts.deciding_metric(findings),
    ]
    sections = [
        Section("Summary", summary),
        provenance.warnings_section(findings.notices),
        Section("Ranking", ranking_tables(findings)),
        Section("How many sites?", _goal(findings)),
        Section("The winning design", _winner(findings)),
        Section("Sensitivity to the swept keys", compare_charts.sweeps(findings)),
        Section("What losing sites does", compare_charts.losses(findings)),
    ]
    sections += provenance.as_appendix(
        [
            Section("The other measures", compare_charts.other_metrics(findings)),
            provenance.provenance_section(findings.spec, experiment.survey, findings.inputs),
        ]
    )
    return Report("Design comparison", findings.spec.name, facts, sections)


def _set_up_in_words(findings: Findings) -> str:
    """What the experiment did, and what it can and cannot show."""
    experiment = findings.experiment
    compare = experiment.compare
    times = count(compare.replicates, "time")
    text = f"Each design was made {times} at each size, with different seeds."
    if compare.first_round:
        text += f" Each replicate began with a first round by {compare.first_round.method}."
    if compare.truth is None:
        return (
            f"{text} With no truth to sample, only the design metrics are compared; they say "
            "nothing certain about a map's error."
        )
    truth = "a simulated field"
    if isinstance(compare.truth, Truth):
        path = compare.truth.path
        truth = provenance.file_name(path) if path else f"the column {compare.truth.column}"
    places = min(compare.validation_points, experiment.survey.size)
    return (
        f"{text} Its sites sampled {truth}, which was then mapped by {experiment.mapping.method} "
        f"and checked at {places:,} places, less those that it sampled. The ranking holds for "
        "this truth and this mapping method; real soil may differ."
    )


def ranking_tables(findings: Findings) -> list[Block]:
    """The designs in order, and their means at each size."""
    if findings.metric is None or not findings.standings:
        return []
    tables: list[Block] = [_ranking_table(findings, findings.metric)]
    if 1 < len(findings.experiment.compare.sizes) <= _MOST_SIZES_IN_A_TABLE:
        tables.append(_table_by_size(findings, findings.metric))
    return tables


def _ranking_table(findings: Findings, metric: str) -> Table:
    rows: list[tuple[Any, ...]] = []
    for place, standing in enumerate(findings.standings):
        figures = (standing.mean, standing.gap, standing.margin)
        mean, gap, margin = map(METRICS[metric].on_paper, figures)
        behind = "" if place == 0 else f"{figure(gap, 2)} ± {figure(margin, 2)}"
        rows.append((standing.contender.label, mean, behind, findings.verdict(place)))
    for contender in findings.unranked:
        rows.append((contender.label, None, "", "failed at some size"))
    caption = (
        "The mean over all sizes. The margin is a 95 % interval from paired replicates, widened "
        "for the number of designs."
    )
    return Table(
        ["Design", METRICS[metric].label_on_paper, "Behind the best", "Verdict"], rows, caption
    )


def _table_by_size(findings: Findings, metric: str) -> Table:
    ranked = findings.ranked
    factor = METRICS[metric].factor_on_paper
    rows = [(contender.label, *factor * contender.means(metric)) for contender in ranked]
    no_skill = ranked[0].means(f"no_skill_{metric}")
    if np.isfinite(no_skill).any():
        rows.append(("(a map with no skill)", *no_skill))
    header = ["Design", *(f"n = {n}" for n in findings.experiment.compare.sizes)]
    return Table(header, rows, f"{METRICS[metric].label_on_paper} at each size.")


def _goal(findings: Findings) -> list[Block]:
    compare = findings.experiment.compare
    if compare.goal is None or not findings.sufficient_sizes:
        return []
    metric = METRICS[compare.goal.metric]
    header = ["Design", "Sites", metric.label_on_paper, "Replicates that meet it"]
    if compare.cost_per_site is not None:
        header.append("Price")
    rows = []
    for size in findings.sufficient_sizes:
        row = [size.contender.label, size.n, metric.on_paper(size.mean), percent(size.share)]
        price = findings.price(size.n)
        if price is not None:
            row.append(money(price))
        rows.append(row)
    caption = (
        "The smallest size tried at which each design meets the goal on average. Any not listed "
        "never did."
    )
    return [Table(header, rows, caption)]


def _winner(findings: Findings) -> list[Block]:
    if findings.winner is None:
        return []
    advice = "Paste this into the spec, then design the sites with: sampler run"
    if findings.is_won_within_noise:
        caveat = "It leads by no more than the noise, so its close rivals would serve as well."
        advice = f"{caveat} {advice}"
    return [Text(advice), Text(findings.winning_block(), "code")]
