"""Draws a probability design many times, and estimates a known soil's mean from each draw."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sampler.designs import strategy_for
from sampler.estimates.design_mean import design_based_mean
from sampler.ledger.design import SamplingDesign, strata_from_weights
from sampler.ledger.probability_sample import DrawnResult, ProbabilitySample
from sampler.spec.rules import design_options


class Draws(NamedTuple):
    means: np.ndarray
    errors: np.ndarray
    intervals: np.ndarray
    hits: np.ndarray
    last: dict

    def cover(self, truth):
        return np.mean((self.intervals[:, 0] <= truth) & (truth <= self.intervals[:, 1]))


def draw_repeatedly(survey, options, soil, times):
    strategy = strategy_for(design_options(options))
    names = [variable.name for variable in survey.variables]
    hits, rows = np.zeros(survey.size), []
    for seed in range(times):
        design = strategy.design(survey, np.random.default_rng(seed))
        hits[design.cells] += 1
        record = SamplingDesign(
            method=options["method"],
            run="",
            sites=len(design.cells),
            area=survey.size,
            represented=round(design.columns["weight"].sum()),
            is_list=survey.grid is None,
            min_distance=strategy.options.min_distance,
            spread=strategy.options.spread_over(names),
        )
        labels = list(design.columns.get("stratum", []))
        strata = strata_from_weights(design.columns["weight"], labels)
        results = [DrawnResult(site, site, stratum) for site, stratum in enumerate(strata)]
        samples = replace(design.samples(survey), values=soil[design.cells])
        found = design_based_mean(
            replace(survey, samples=samples), ProbabilitySample(record, results)
        )
        rows.append([found[key] for key in ("mean", "standard_error", "low", "high")])
    table = np.array(rows)
    return Draws(table[:, 0], table[:, 1], table[:, 2:], hits, found)
