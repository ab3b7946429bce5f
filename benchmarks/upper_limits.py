"""How often each upper limit passes a soil: one whose mean is at the threshold, and a clean one.

Options: the number of draws, and the sizes of the simple random samples, as in `1000 10,30`.
"""

import csv
from collections.abc import Callable

import numpy as np

from benchmarks.common import SHARED, header, row
from sampler.core.arrays import Array
from sampler.estimates.limit_choice import LimitData
from sampler.estimates.variance import Mean

CLEAN = 1.5  # the threshold, as a multiple of a clean soil's mean
METHODS = ("student", "gamma", "bootstrap", "land", "chebyshev")
_POPULATION = 200_000
SIMULATED: dict[str, Callable[[np.random.Generator], Array]] = {
    "Normal, CV 0.25": lambda rng: rng.normal(1, 0.25, _POPULATION),
    "Gamma, shape 1": lambda rng: rng.gamma(1, 1, _POPULATION),
    "Log-normal, σ = 0.4": lambda rng: rng.lognormal(0, 0.4, _POPULATION),
    "Log-normal, σ = 1": lambda rng: rng.lognormal(0, 1, _POPULATION),
    "Log-normal, σ = 1.5": lambda rng: rng.lognormal(0, 1.5, _POPULATION),
    "Hot spots on 5 %": lambda rng: (
        rng.lognormal(0, 0.4, _POPULATION) * np.where(rng.random(_POPULATION) < 0.05, 10, 1)
    ),
}


def soils() -> dict[str, Array]:
    populations = {name: draw(np.random.default_rng(0)) for name, draw in SIMULATED.items()}
    path = SHARED / "data/meuse/samples.csv"
    if path.exists():
        with path.open(encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        for metal in ("cadmium", "copper", "lead", "zinc"):
            populations[f"Meuse {metal}"] = np.array([float(own[metal]) for own in rows])
    return populations


def of_a_random_sample(values: Array) -> LimitData:
    n = len(values)
    return LimitData(Mean.of(values.mean(), values.var(ddof=1) / n, n - 1), values, np.ones(n))


def main(draws: str = "2000", sizes: str = "30") -> None:
    for n in map(int, sizes.split(",")):
        print(f"\nn = {n}. Per cent passed at the threshold; and in brackets, at 1/{CLEAN} of it.")
        header("Soil", "Default", *METHODS)
        for name, population in soils().items():
            limits = []
            for values in np.random.default_rng(1).choice(population, (int(draws), n)):
                data = of_a_random_sample(values)
                limits.append([data.chosen().value, *map(data.limit, METHODS)])
            ratios = np.array(limits, dtype=float).T / population.mean()
            row(
                name,
                *(
                    f"{100 * np.mean(own < 1):.1f} ({100 * np.mean(own < CLEAN):.0f})"
                    for own in ratios
                ),
            )
