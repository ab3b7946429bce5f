"""A simulated lab, which reports the same results in any layout, order and unit."""

import csv
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

Layout = Literal["wide", "long", "across"]

_PER_GRAM_IN_A_KILOGRAM = {"g/kg": 1, "%": 0.1, "mg/kg": 1000}


class Analysis(NamedTuple):
    """One bag's carbon in g/kg, and its bulk density in g/cm³."""

    bag: str
    carbon: float
    density: float


class Style(NamedTuple):
    """How a table is written. With a `seed`, its samples are shuffled."""

    layout: Layout = "wide"
    unit: str = "g/kg"
    seed: int | None = None

    @classmethod
    def drawn(cls, seed: int) -> "Style":
        rng = np.random.default_rng([seed, 3])
        layouts: list[Layout] = ["long", "across", "wide"]
        return cls(layouts[rng.integers(3)], str(rng.choice(["%", "mg/kg"])), seed)


def write_results(path: Path, analyses: list[Analysis], limit: float, style: Style) -> None:
    """Carbon under `limit` is a non-detect."""
    if style.seed is not None:
        order = np.random.default_rng(style.seed).permutation(len(analyses))
        analyses = [analyses[row] for row in order]
    factor = _PER_GRAM_IN_A_KILOGRAM[style.unit]
    bags = [analysis.bag for analysis in analyses]
    densities = [str(analysis.density) for analysis in analyses]
    signs = ["<" if analysis.carbon < limit else "" for analysis in analyses]
    numbers = [f"{max(analysis.carbon, limit) * factor:.12g}" for analysis in analyses]
    carbon = [sign + number for sign, number in zip(signs, numbers, strict=True)]
    rows: list[list[str]]
    if style.layout == "wide":
        rows = [["Sample", f"SOC ({style.unit})", "BD (g/cm3)"]]
        rows += map(list, zip(bags, carbon, densities, strict=True))
    elif style.layout == "across":
        rows = [
            ["Analyte", "Units", *bags],
            ["SOC", style.unit, *carbon],
            ["BD", "g/cm3", *densities],
        ]
    else:
        rows = [["Sample", "Analyte", "Result", "Qualifier", "Units"]]
        for bag, sign, number, density in zip(bags, signs, numbers, densities, strict=True):
            rows.append([bag, "BD", density, "", "g/cm3"])
            rows.append([bag, "SOC", number, "U" if sign else "", style.unit])
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
