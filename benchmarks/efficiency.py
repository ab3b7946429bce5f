"""How many sites each probability design needs to match 40 random ones, by repeated draws.

Options: the number of draws, and the names of the areas, as in `efficiency 1000 voorst`. Each
design is drawn at 40 sites and at 24, and the size that matches is interpolated on logarithms.
Strata are worked out once. The mean and its interval come from the code of `sampler estimate`.
"""

import sys
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import sampler
from benchmarks.common import SHARED, header, row
from sampler.core.covariates.variables import standardised
from sampler.designs import strategy_for
from sampler.designs.common.constraints import Constraints
from sampler.estimates.design_mean import traced_sites
from sampler.ledger.design import SamplingDesign, strata_from_weights
from sampler.ledger.probability_sample import DrawnResult, ProbabilitySample
from sampler.messages import muted
from sampler.spec.rules import design_options
from sampler.survey.inputs import read_survey
from sampler.survey.model import Survey

SIZES = (40, 24)
EVERYWHERE = {
    "random": {"method": "random"},
    "Equal-area strata": {"method": "stratified", "equal_area": True},
    "`balanced`, over the map": {"method": "balanced"},
}


def _voorst() -> tuple[dict[str, Any], dict[str, Any]]:
    points = {"path": str(SHARED / "data/voorst/grid.csv"), "x": "s1", "y": "s2", "crs": 28992}
    layers = {"truth": {"column": "z"}, "unit": {"column": "stratum", "kind": "categorical"}}
    designs = {
        "Strata by soil unit": {"method": "stratified", "by": "unit", "min_per_stratum": 2},
        "`balanced`, with covariates": {"method": "balanced", "covariates": ["unit"]},
        "`cube`": {"method": "cube", "covariates": ["unit"]},
        "`random`, regression estimator": {"method": "random", "regression": ["unit"]},
    }
    return {"area": {"points": points, "resolution": 25}, "covariates": layers}, designs


def _cook() -> tuple[dict[str, Any], dict[str, Any]]:
    """The spring's conductivity, from the autumn's and three other layers."""
    names = ["eca_fall", "elevation", "wetness", "ndre"]
    files = {"truth": "eca_spring"} | {name: name for name in names}
    layers = {name: str(SHARED / f"data/cookfarm/{file}.tif") for name, file in files.items()}
    strata = {"method": "stratified", "strata": 6, "min_per_stratum": 2}
    designs = {
        "Strata by cumulative √f": strata | {"by": "eca_fall", "cut": "root_frequency"},
        "Strata by k-means": strata | {"by": names},
        "`balanced`, with covariates": {"method": "balanced", "covariates": names},
        "`cube`": {"method": "cube", "covariates": names},
        "`random`, regression estimator": {"method": "random", "regression": ["eca_fall"]},
        "`balanced` on the property itself": {
            "method": "balanced",
            "covariates": ["truth"],
            "spread": "covariates",
        },
    }
    return {"covariates": layers}, designs


class _Outcome(NamedTuple):
    squared_error: float
    bias: float
    cover: float


def _repeated(survey: Survey, keys: dict[str, Any], n: int, draws: int) -> _Outcome:
    keys = dict(keys)
    regression = keys.pop("regression", [])
    variables = survey.select(regression or None)
    area_means = standardised(variables, survey.values).mean(axis=1, dtype=float)
    strategy = strategy_for(design_options(keys | {"n": n}))
    if keys["method"] == "stratified":
        strata = strategy._stratify(survey, np.random.default_rng(0))
        strategy._stratify = lambda *_: strata
    truth = survey.values[survey.select(["truth"])[0].row].astype(float)
    spread = strategy.options.spread_over([])
    record = SamplingDesign(keys["method"], "", n, survey.size, survey.size, spread=spread)
    rules = Constraints.of(survey, 0)
    found = []
    for draw in range(draws):
        design = strategy.place(survey, rules, np.random.default_rng([n, draw]))
        labels = list(design.columns.get("stratum", []))
        site_strata = strata_from_weights(design.columns["weight"], labels)
        results = [DrawnResult(site, site, stratum) for site, stratum in enumerate(site_strata)]
        samples = replace(design.samples(survey), values=truth[design.cells])
        sampled = replace(survey, samples=samples)
        drawn = traced_sites(sampled, ProbabilitySample(record, results)).drawn
        mean = drawn.mean(samples.values)
        if regression:
            at_sites = standardised(variables, samples.covariates).astype(float)
            mean = drawn.regression_mean(samples.values, at_sites.T - area_means)
        found.append((mean.mean - truth.mean(), mean.low <= truth.mean() <= mean.high))
    errors, is_covered = np.transpose(found)
    return _Outcome(np.mean(errors**2), errors.mean() / errors.std(), is_covered.mean())


def main(draws: str = "1000", names: str = "voorst,cook") -> None:
    if not SHARED.is_dir():
        sys.exit("skipped: the real study areas are not in ../shared")
    for name in names.split(","):
        area, designs = {"voorst": _voorst, "cook": _cook}[name]()
        header(name, "Sites to match 40", "Fewer, %", "Cover at 40, %", "At 24, %", "Bias ÷ error")
        with muted():
            survey = read_survey(sampler.load(area))
            truth = survey.values[survey.select(["truth"])[0].row]
            of_random = truth.var(dtype=float) / SIZES[0] * (1 - SIZES[0] / survey.size)
            for label, keys in (EVERYWHERE | designs).items():
                # The regression estimator asks for five sites to a term.
                sizes = (40, 30) if name == "voorst" and "regression" in keys else SIZES
                large, small = (_repeated(survey, keys, n, int(draws)) for n in sizes)
                errors = np.log([large.squared_error, small.squared_error])
                slope = np.diff(np.log(sizes))[0] / np.diff(errors)[0]
                needed = sizes[0] * np.exp(slope * (np.log(of_random) - errors[0]))
                fewer = 100 * (1 - needed / sizes[0])
                row(label, needed, fewer, 100 * large.cover, 100 * small.cover, large.bias)
