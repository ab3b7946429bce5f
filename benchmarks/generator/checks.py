"""What must hold of every campaign, and the tally of what need only hold often enough."""

from collections import Counter
from typing import Any

import numpy as np

from benchmarks.generator import soil
from benchmarks.generator.campaign import Campaign
from benchmarks.generator.lab import Style

_KEYS = ["domain", "time", "since", "quantity", "n", "unit"]
_FIGURES = ["estimate", "se", "low", "high", "df"]


def faults_of(campaign: Campaign, result: Any) -> list[str]:
    """The invariants that a campaign breaks, given its result in the plain style."""
    holds = {
        "a constant soil is estimated exactly": _is_exact_on_constant_soil(campaign),
        "layout, order and unit change nothing": _is_alike_in_another_style(campaign, result),
        "a stock lies between those of its layers": _has_possible_stocks(campaign, result),
    }
    return [name for name, is_true in holds.items() if not is_true]


def _is_exact_on_constant_soil(campaign: Campaign) -> bool:
    farm = campaign.farm.made_constant()
    rows = campaign.estimate(farm).estimates
    truth = campaign.truth(farm, 0).mean()
    hectares = soil.ROWS * soil.COLUMNS * soil.CELL**2 / 10_000
    means = rows.query("quantity == 'mean'").estimate
    totals = rows.query("quantity == 'total' and domain == 'area'").estimate
    changes = rows.query("quantity == 'change'").estimate
    return bool(
        len(means)
        and np.allclose(means, truth)
        and np.allclose(totals, truth * hectares)
        and np.allclose(changes, 0)
    )


def _is_alike_in_another_style(campaign: Campaign, result: Any) -> bool:
    other = campaign.estimate(campaign.farm, Style.drawn(campaign.recipe.seed))
    first, second = (own.estimates.sort_values(_KEYS) for own in (result, other))
    if first[_KEYS].to_numpy().tolist() != second[_KEYS].to_numpy().tolist():
        return False
    figures = [rows[_FIGURES].to_numpy(float) for rows in (first, second)]
    verdicts = [own.decisions.sort_values(_KEYS[:4]).verdict.tolist() for own in (result, other)]
    return np.allclose(*figures, rtol=1e-6, equal_nan=True) and verdicts[0] == verdicts[1]


def _has_possible_stocks(campaign: Campaign, result: Any) -> bool:
    if campaign.recipe.quantity != "equivalent mass":
        return True
    for site in result.sites.itertuples():
        round = int(site.time == "2025")
        carbon = campaign.farm.carbon_at(round, campaign.cores[round][site.site_id])
        above, below, _ = soil.cumulative_stocks(carbon)
        if not above <= site.value <= below:
            return False
    return True


def tally_of(campaign: Campaign, result: Any) -> Counter[tuple[str, bool]]:
    """How many intervals held the truth, and how many verdicts were wrong, by kind of statement."""
    tally: Counter[tuple[str, bool]] = Counter()
    last_round = campaign.recipe.rounds - 1
    truth = campaign.truth(campaign.farm, last_round)
    last_time = "2025" if last_round else ""
    rows = result.estimates
    for row in rows[rows.time == last_time].itertuples():
        is_in = campaign.cells_of(row.domain)
        if is_in is None:
            continue
        where = "the area" if row.domain == "area" else "a part" if row.n > 2 else "two sites"
        if row.quantity == "mean":
            tally[f"mean of {where}", row.low <= truth[is_in].mean() <= row.high] += 1
        elif row.quantity == "change" and row.domain == "area":
            change = (truth - campaign.truth(campaign.farm, 0)).mean()
            tally["change", row.low <= change <= row.high] += 1
        elif row.quantity.startswith("share") and not campaign.recipe.composite:
            share = np.mean(truth[is_in] > truth.mean())
            tally["share", row.low <= share <= row.high] += 1
    decisions = result.decisions.query("domain == 'area'")
    for decision in decisions[decisions.time == last_time].itertuples():
        if decision.since:
            tally["false change", decision.verdict != "undecided"] += 1
        else:
            tally["false under", decision.verdict == "under"] += 1
            tally["false over", decision.verdict == "over"] += 1
    return tally
