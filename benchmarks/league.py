"""Every design with every mapping method, on seven truths: which gives the best map?

Options: the replicates, the sizes, `real` or `simulated` soils, and the designs, as in
`league 20 40 simulated even,map_error`. In each replicate, sites are chosen among 70 % of up to
3,000 places, and the map is tested on the rest. A simulated soil is new in every replicate.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from loky import get_reusable_executor
from sklearn.ensemble import RandomForestRegressor

from benchmarks import truths
from benchmarks.common import header, row
from sampler.core.arrays import Array, Rng, stream, subsample
from sampler.core.compute.parallel import core_count, repeatable, serial
from sampler.core.covariates.variables import Variable, standardised
from sampler.designs import strategy_for
from sampler.errors import SamplerError
from sampler.maps import fit_mapper
from sampler.maps.mapper import Prediction
from sampler.messages import muted
from sampler.spec.maps import MAP_METHODS
from sampler.spec.rules import design_options
from sampler.spec.target import Target
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples

_PLACES = 3000
_CANDIDATES = 0.7  # of the places
_PAIRED = 0.1  # of the sites
BASELINES = ("Kriging", "With drift", "scikit-learn's forest")
BEST = ("map_error", "auto")
# To save time: designs tried at this size alone, and maps tried with even sites and the best alone.
_USUAL_SIZE = 40
_SIDE_QUESTIONS = ("even with pairs", "map_error with pairs", "map_error in two rounds")
_SLOW_MAPS = ("scikit-learn's forest", "REML", "gaussian_process")


class Trial(NamedTuple):
    """One replicate of one truth. `values` are true at every place of the survey."""

    survey: Survey
    values: Array

    def measured(self, cells: Array) -> Samples:
        return replace(self.survey.sample_cells(cells), values=self.values[cells])


def _by(keys: dict[str, Any], trial: Trial, n: int, rng: Rng) -> Array:
    return strategy_for(design_options(keys | {"n": n})).design(trial.survey, rng).cells


def _even(trial: Trial, n: int, rng: Rng) -> Array:
    return _by({"method": "spatial_coverage"}, trial, n, rng)


def _super_grid(trial: Trial, n: int, rng: Rng) -> Array:
    guide = trial.survey.require(None)[0]
    return _by({"method": "super_grid", "guide": guide.name}, trial, n, rng)


def _hierarchical(trial: Trial, n: int, rng: Rng) -> Array:
    """With the lower fuzziness that the manual advises for several covariates."""
    cells = _by({"method": "hierarchical", "fuzziness": 1.4, "min_cells": 1}, trial, n, rng)
    if len(cells) < n:
        raise SamplerError("there are too few chains")
    return cells


def _in_two_rounds(keys: dict[str, Any], trial: Trial, n: int, rng: Rng) -> Array:
    """Half of the sites, then the rest from their results, with the median as a threshold."""
    first = (
        _even(trial, n // 2, rng)
        if keys["method"] == "error_index"
        else _by(keys, trial, n // 2, rng)
    )
    samples = trial.measured(first)
    target = Target(column="truth", thresholds=[float(np.median(samples.values))])
    strategy = strategy_for(design_options(keys | {"n": n - len(first)}), [target])
    return np.append(first, strategy.design(replace(trial.survey, samples=samples), rng).cells)


def _with_pairs(design: "Designer", trial: Trial, n: int, rng: Rng) -> Array:
    """A tenth of the sites go to the nearest free place beside another."""
    pairs = round(_PAIRED * n)
    cells = design(trial, n - pairs, rng)
    xy = trial.survey.xy(slice(None))
    for cell in rng.choice(cells, pairs, replace=False):
        free = np.setdiff1d(np.flatnonzero(trial.survey.reachable), cells)
        cells = np.append(cells, free[np.hypot(*(xy[free] - xy[cell]).T).argmin()])
    return cells


Designer = Callable[[Trial, int, Rng], Array]
_map_error = partial(_by, {"method": "map_error"})
DESIGNS: dict[str, Designer] = {
    "even": _even,
    "even with pairs": partial(_with_pairs, _even),
    "kmeans": partial(_by, {"method": "kmeans"}),
    "clhs": partial(_by, {"method": "clhs"}),
    "split_merge": partial(_by, {"method": "split_merge", "effort": 0.2}),
    "hierarchical": _hierarchical,
    "super_grid": _super_grid,
    "error_index": partial(_in_two_rounds, {"method": "error_index", "effort": 0.05}),
    "map_error": _map_error,
    "map_error with pairs": partial(_with_pairs, _map_error),
    "map_error in two rounds": partial(_in_two_rounds, {"method": "map_error"}),
}


def _ours(method: str, survey: Survey, samples: Samples, cells: Array, **keys: Any) -> Prediction:
    mapper = fit_mapper(survey, Target(**keys), MAP_METHODS[method](method=method), samples)
    return mapper.predict(survey.xy(cells), survey.values[:, cells])


def _with_drift(survey: Survey, samples: Samples, cells: Array) -> Prediction:
    """On every number, and each class with two samples but the commonest; or else on x and y."""
    rows = []
    for variable in survey.variables:
        values = survey.values[variable.row]
        if variable.kind == "continuous":
            rows.append(values)
        else:
            counts = np.bincount(values[samples.cells].astype(int))
            rows += [values == code for code in np.argsort(-counts)[1:] if counts[code] > 1]
    drift = np.array(rows or list(survey.xy(slice(None)).T), np.float32)
    variables = [Variable.of(f"d{k}", k, "continuous", own, ()) for k, own in enumerate(drift)]
    return _ours(
        "kriging",
        replace(survey, values=drift, variables=variables),
        replace(samples, covariates=drift[:, samples.cells]),
        cells,
        trend=[variable.name for variable in variables],
    )


def _scikit_learn(survey: Survey, samples: Samples, cells: Array) -> Prediction:
    """With its defaults, on the covariates and the coordinates."""
    xy = survey.xy(slice(None)) - survey.bounds[:2]
    inputs = np.hstack([standardised(survey.variables, survey.values).T, xy])
    forest = RandomForestRegressor(random_state=0).fit(inputs[samples.cells], samples.values)
    return Prediction(forest.predict(inputs[cells]), np.empty(0))


MAPS = {
    "Kriging": partial(_ours, "kriging"),
    "With drift": _with_drift,
    "scikit-learn's forest": _scikit_learn,
    "REML": partial(_ours, "kriging", fit="reml", variogram={"model": "exponential"}),
    **{
        method: partial(_ours, method)
        for method in ("regression", "ipsm", "random_forest", "gaussian_process", "auto")
    },
}


def _replicate(name: str, number: int, sizes: list[int], designs: list[str]) -> list[dict]:
    """A row for each size, design and map that can be made of this truth."""
    rows = []
    with muted(), serial(), repeatable():
        truth = truths.real(name) if name in truths.REAL else truths.made_up(1000 + number)
        rng = stream(number, name)
        places = subsample(np.arange(len(truth.xy)), _PLACES, rng)
        is_candidate = rng.permutation(len(places)) < _CANDIDATES * len(places)
        trial = Trial(truth.survey(places, is_candidate), truth.values[places])
        tested = np.flatnonzero(~is_candidate)
        for n in sizes:
            for design in designs:
                if design in _SIDE_QUESTIONS and n != _USUAL_SIZE:
                    continue
                try:
                    cells = DESIGNS[design](trial, n, stream(number, name, design, n))
                except SamplerError:
                    continue
                labels = {"truth": name, "replicate": number, "n": n, "design": design}
                is_main = design in ("even", BEST[0])
                maps = [name for name in MAPS if is_main or name not in _SLOW_MAPS]
                rows += [labels | errors for errors in _errors(trial, cells, tested, maps)]
    return rows


def _errors(trial: Trial, cells: Array, tested: Array, maps: list[str]) -> list[dict]:
    samples = trial.measured(cells)
    observed = trial.values[tested]
    rows = []
    for name in maps:
        try:
            predicted = MAPS[name](trial.survey, samples, tested)
        except SamplerError:
            continue
        errors = np.nan_to_num(predicted.value, nan=samples.values.mean()) - observed
        rows.append({"map": name, "error": np.sqrt(np.mean(errors**2)) / trial.values.std()})
        if predicted.interval is not None:
            lower, upper = predicted.interval
            rows[-1]["cover"] = 100 * np.mean((lower <= observed) & (observed <= upper))
    return rows


def _geometric_mean(values: pd.Series) -> float:
    return float(np.exp(np.log(values).mean()))


def _print_by_truth(results: pd.DataFrame, n: int) -> None:
    """Even sites with each baseline, beside `map_error` with `auto`."""
    means = results.groupby(["design", "map", "truth"], sort=False)[["error", "cover"]].mean()
    means = means.sort_index()
    ours = means.loc[BEST]
    table = pd.DataFrame({name: means.loc["even", name].error for name in BASELINES})
    best_baseline = table.min(axis=1)
    table["Even, auto"] = means.loc["even", "auto"].error
    table["map_error, auto"] = ours.error
    header(f"n = {n}", *table, "÷ best of the three", "Cover, %")
    for truth in results.truth.unique() if results.truth.nunique() <= len(truths.REAL) else ():
        ratio = ours.error[truth] / best_baseline[truth]
        row(truth, *table.loc[truth].round(3), round(ratio, 3), round(ours.cover[truth], 1))
    ratios = [round(_geometric_mean(ours.error / table[name]), 3) for name in table]
    overall = round(_geometric_mean(ours.error / best_baseline), 3)
    row("map_error with auto ÷ this", *ratios, overall, round(ours.cover.mean(), 1))


def _print_by_design(results: pd.DataFrame, n: int) -> None:
    """Each error over that of kriging even sites, in the replicates that have both."""
    keys = ["truth", "replicate"]
    kriged = results.query("design == 'even' and map == 'Kriging'").set_index(keys).error
    results = results.join(kriged.rename("kriged"), on=keys)
    means = results.groupby(["design", "map", "truth"])[["error", "kriged"]].mean()
    ratios = (means.error / means.kriged).groupby(["design", "map"]).agg(_geometric_mean)
    by_auto = results.query("map == 'auto'")
    even = by_auto.query("design == 'even'").set_index(keys).error
    by_auto = by_auto.join(even.rename("even"), on=keys)
    header(f"n = {n}", "Runs", *MAPS, "auto ÷ even sites' auto")
    for design in results.design.unique():
        own = by_auto[by_auto.design == design]
        by_truth = own.groupby("truth")[["error", "even"]].mean()
        gain = _geometric_mean(by_truth.error / by_truth.even)
        by_map = [round(ratios[design][name], 3) if name in ratios[design] else "" for name in MAPS]
        row(design, len(own), *by_map, round(gain, 3))
    cover = results.query("design == 'even'").groupby("map").cover.mean()
    row("Cover with even sites, %", "", *(cover.round(1).get(name, np.nan) for name in MAPS), "")


def main(
    replicates: str = "20", sizes: str = "20,40,80", soils: str = "real", names: str = ""
) -> None:
    numbers = range(int(replicates))
    jobs = [(name, number) for number in numbers for name in truths.REAL]
    if soils == "simulated":
        jobs = [(f"soil {number}", number) for number in numbers]
    designs = list(dict.fromkeys(["even", *(names.split(",") if names else DESIGNS), BEST[0]]))
    run = partial(_replicate, sizes=list(map(int, sizes.split(","))), designs=designs)
    outcomes = get_reusable_executor(core_count()).map(run, *zip(*jobs, strict=True))
    results = pd.DataFrame([found for rows in outcomes for found in rows])
    for n, of_size in results.groupby("n"):
        _print_by_truth(of_size, n)
        _print_by_design(of_size, n)
