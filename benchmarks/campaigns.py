"""Random campaigns on simulated soil: broken invariants, the cover of intervals, wrong verdicts.

Options: how many campaigns, and the first one's seed.
"""

from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.common import header, row
from benchmarks.generator.campaign import Campaign
from benchmarks.generator.checks import faults_of, tally_of
from benchmarks.generator.recipe import Recipe
from sampler.errors import SamplerError

STATEMENTS = (
    "mean of the area",
    "mean of a part",
    "mean of two sites",
    "share",
    "change",
    "false under",
    "false over",
    "false change",
)


class Trial(NamedTuple):
    recipe: Recipe
    faults: list[str]
    tally: Counter[tuple[str, bool]]
    is_warned: bool = False


def trial(seed: int) -> Trial:
    recipe = Recipe.drawn(seed)
    with TemporaryDirectory() as folder:
        try:
            campaign = Campaign(recipe, Path(folder))
            result = campaign.estimate(campaign.farm)
            faults = faults_of(campaign, result)
        except SamplerError as error:
            return Trial(recipe, [f"it is refused: {error}"], Counter())
        is_warned = any("very skewed" in text for text in result.warnings)
        return Trial(recipe, faults, tally_of(campaign, result), is_warned)


def _groups_of(found: Trial) -> list[str]:
    recipe = found.recipe
    groups = {
        "All": True,
        f"Soil: {recipe.shape}": True,
        "Soil: very skewed, and no warning of it": recipe.shape == "very skewed"
        and not found.is_warned,
        "With two sites in each stratum": recipe.has_strata_of_two,
        "With 30 % of non-detects": recipe.non_detects,
        "With renewal": recipe.renew,
    }
    return [name for name, is_in in groups.items() if is_in]


def _percentage(tally: Counter[tuple[str, bool]], statement: str) -> str:
    total = tally[statement, True] + tally[statement, False]
    return f"{100 * tally[statement, True] / total:.1f}" if total else ""


def main(campaigns: str = "1000", first_seed: str = "2000") -> None:
    tallies: dict[str, Counter[tuple[str, bool]]] = defaultdict(Counter)
    sizes: Counter[str] = Counter()
    faulty = 0
    with ProcessPoolExecutor() as pool:
        for found in pool.map(trial, range(int(first_seed), int(first_seed) + int(campaigns))):
            if found.faults:
                faulty += 1
                print(found.faults, found.recipe, flush=True)
            for group in _groups_of(found):
                tallies[group] += found.tally
                sizes[group] += 1
    print(f"{faulty} of {campaigns} campaigns broke an invariant or were refused.")
    print("Per cent of 95 % intervals that held the truth, and of verdicts that were wrong:")
    header("Campaigns", "Number", *STATEMENTS)
    for group, tally in sorted(tallies.items()):
        row(group, sizes[group], *(_percentage(tally, statement) for statement in STATEMENTS))
