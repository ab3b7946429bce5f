"""The report of `sampler compare`."""

from dataclasses import replace
from typing import Any

import numpy as np

from sampler.comparison.metrics import HIGHER, LOWER, METRICS, NEITHER
from sampler.comparison.ranking import Standing
from sampler.content import Block, Report, Section, Table, Text
from sampler.designs import strategy_for
from sampler.designs.common.strategy import in_prose
from sampler.reports import compare_charts, provenance
from sampler.results.comparison import ComparisonFindings
from sampler.spec.compare import Truth
from sampler.text import count, figure, percent

_MOST_SIZES_IN_A_TABLE = 8
_BEST_VALUES = {HIGHER: "high", LOWER: "low", NEITHER: "near 0"}


def compare_report(findings: ComparisonFindings) -> Report:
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
        Text(f"{_recommendation(findings)} {_limitation(findings)}".lstrip()),
        *compare_charts.deciding_metric(findings),
    ]
    sections = [
        Section("Summary", summary),
        provenance.warnings_section(findings.notices),
        Section("Ranking", ranking_tables(findings)),
        Section("How many sites?", _goal(findings)),
        Section("Sensitivity to the design settings", compare_charts.sweeps(findings)),
        Section("Sensitivity to lost sites", compare_charts.losses(findings)),
        Section("Methods", [Text(_methods(findings)), _designs_table(findings)]),
    ]
    sections += provenance.as_appendix(
        [Section("Other metrics", _other_metrics(findings)), _provenance(findings)]
    )
    return Report("Design comparison", findings.spec.name, facts, sections)


def _recommendation(findings: ComparisonFindings) -> str:
    """The winning design's method and size, and why it won; empty if there is no winner."""
    contender = findings.winning_contender
    if contender is None:
        return ""
    if findings.sufficient_sizes:
        smallest = findings.sufficient_sizes[0]
        n = smallest.n
        share = f"{100 * smallest.share:.0f} %"
        reason = f"It meets the goal on average, and met it in {share} of the replicates."
    else:
        n = round(contender.means("n")[-1])
        reason = "This is the design that ranks first, at its largest sample size."
        if findings.is_won_within_noise:
            reason += " Its lead is not significant, so its close rivals may serve as well."
    sites = count(n, "site")
    return (
        f'The recommended design is "{contender.title}", which is {contender.method_title}, with '
        f"{sites}. {reason}"
    )


def _limitation(findings: ComparisonFindings) -> str:
    """What the comparison cannot show."""
    experiment = findings.experiment
    if experiment.compare.truth is None:
        return (
            "There were no reference data to sample, so only the design metrics are compared. "
            "They do not guarantee a more accurate map."
        )
    return (
        f"The designs were tested on {_reference_in_words(findings)}, and the maps were made by "
        f"{experiment.mapping_title}. The ranking may differ for the real soil or for another "
        "mapping method."
    )


def _reference_in_words(findings: ComparisonFindings) -> str:
    """What stood in for the real soil."""
    truth = findings.experiment.compare.truth
    if not isinstance(truth, Truth):
        return "simulated Gaussian random fields"
    if truth.path:
        return f"the reference map {provenance.file_name(truth.path)}"
    return f'the reference values in the column "{truth.column}"'


def _methods(findings: ComparisonFindings) -> str:
    """The experiment, as a paragraph for a paper."""
    experiment = findings.experiment
    compare = experiment.compare
    sizes = ""
    if compare.sizes:
        noun = "sample sizes" if len(compare.sizes) > 1 else "a sample size"
        sizes = f" at {noun} of {in_prose([f'{n:,}' for n in compare.sizes])}"
    replicates = "a single replicate"
    if compare.replicates > 1:
        replicates = f"{compare.replicates:,} replicates with different random seeds"
    sentences = [f"Each design was generated{sizes}, in {replicates}."]
    if compare.first_round:
        first_round = strategy_for(compare.first_round).title
        sentences.append(f"Each replicate began with a first round of sites by {first_round}.")
    if compare.truth is not None:
        points = min(compare.validation_points, experiment.survey.size)
        sentences.append(
            f"The value at each site was read from {_reference_in_words(findings)}, and a map was "
            f"made from those values by {experiment.mapping_title}. The map was validated against "
            f"the reference values at up to {points:,} locations, excluding those that had been "
            "sampled."
        )
    if compare.truth == "simulate":
        sentences.append("One field was simulated for each replicate, and shared by all designs.")
    if findings.metric and len(findings.standings) > 1:
        metric = METRICS[findings.metric].in_a_sentence_on_paper
        sentences.append(
            f"The designs were ranked by {metric}, averaged over sizes and replicates."
        )
        if compare.replicates > 1:
            sentences.append(
                "Each was compared with the best by a 95 % confidence interval for the mean "
                "difference, paired by replicate (Student's t), with a Bonferroni correction for "
                "the number of comparisons."
            )
    return " ".join(sentences)


def _designs_table(findings: ComparisonFindings) -> Table:
    rows = [(contender.title, contender.method_title) for contender in findings.contenders]
    return Table(["Design", "Method"], rows, "The designs that were compared.")


def _other_metrics(findings: ComparisonFindings) -> list[Block]:
    """The charts of the metrics that did not decide the ranking, and what each means."""
    rows = [
        (findings.heading(name), _BEST_VALUES[METRICS[name].better], METRICS[name].about)
        for name in findings.other_metrics
    ]
    if not rows:
        return []
    return [*compare_charts.other_metrics(findings), Table(["Metric", "Best", "Meaning"], rows)]


def _provenance(findings: ComparisonFindings) -> Section:
    """The usual provenance, and the winner's `design` block, since that is made of spec keys."""
    section = provenance.provenance_section(
        findings.spec, findings.experiment.survey, findings.inputs
    )
    if findings.winner is None:
        return section
    winner = [
        Text("The recommended design, as it is written in a spec:", "note"),
        Text(findings.winning_block(), "code"),
    ]
    return replace(section, blocks=[*section.blocks, *winner])


def ranking_tables(findings: ComparisonFindings) -> list[Block]:
    """The designs in order, and their means at each size."""
    if findings.metric is None or not findings.standings:
        return []
    tables: list[Block] = [_ranking_table(findings, findings.metric)]
    if 1 < len(findings.experiment.compare.sizes) <= _MOST_SIZES_IN_A_TABLE:
        tables.append(_table_by_size(findings, findings.metric))
    return tables


def _ranking_table(findings: ComparisonFindings, metric: str) -> Table:
    rows: list[tuple[Any, ...]] = []
    for place, standing in enumerate(findings.standings):
        figures = (standing.mean, standing.gap, standing.margin)
        mean, gap, margin = map(METRICS[metric].on_paper, figures)
        interval = f" ± {figure(margin)}" if np.isfinite(margin) else ""
        behind = "" if place == 0 else f"{figure(gap)}{interval}"
        rows.append((standing.contender.title, mean, behind, _verdict(standing, place)))
    for contender in findings.unranked:
        rows.append((contender.title, None, "", "not ranked, as runs failed"))
    caption = (
        "Means over all sample sizes and replicates. Each difference from the best design is "
        "given with its 95 % confidence interval (paired by replicate, with a Bonferroni "
        "correction)."
    )
    header = ["Design", findings.heading(metric), "Difference from the best", "Verdict"]
    return Table(header, rows, caption)


def _verdict(standing: Standing, place: int) -> str:
    """The outcome of a design's comparison with the best, whose `place` is 0."""
    if place == 0:
        return "best"
    if np.isnan(standing.margin):
        return "too few replicates to tell"
    return "significantly worse" if standing.is_clearly_worse else "not significantly worse"


def _table_by_size(findings: ComparisonFindings, metric: str) -> Table:
    ranked = findings.ranked
    factor = METRICS[metric].factor_on_paper
    rows = [(contender.title, *factor * contender.means(metric)) for contender in ranked]
    no_skill = ranked[0].means(f"no_skill_{metric}")
    caption = f"{findings.heading(metric)} at each sample size, averaged over the replicates."
    if np.isfinite(no_skill).any():
        rows.append(("Baseline", *no_skill))
        is_of_classes = findings.experiment.target.kind == "categorical"
        guess = "most common class" if is_of_classes else "mean"
        caption += f" The baseline predicts the {guess} of the best design's samples everywhere."
    header = ["Design", *(count(n, "site") for n in findings.experiment.compare.sizes)]
    return Table(header, rows, caption)


def _goal(findings: ComparisonFindings) -> list[Block]:
    compare = findings.experiment.compare
    if compare.goal is None or not findings.sufficient_sizes:
        return []
    metric = METRICS[compare.goal.metric]
    header = [
        "Design",
        "Sites",
        findings.heading(compare.goal.metric),
        "Replicates meeting the goal",
    ]
    if compare.cost_per_site is not None:
        header.append("Price")
    rows = []
    for size in findings.sufficient_sizes:
        row = [size.contender.title, size.n, metric.on_paper(size.mean), percent(size.share)]
        if price := findings.price_in_words(size.n):
            row.append(price)
        rows.append(row)
    caption = (
        "The smallest sample size tested at which each design meets the goal, "
        f"{findings.goal_in_words(compare.goal)}, on average over the replicates."
    )
    if len(rows) < len(findings.contenders):
        caption += " The designs that are not listed did not meet it at any size."
    if compare.cost_per_site is not None:
        caption += f" Each site costs {findings.price_in_words(1)}."
    return [Table(header, rows, caption)]
