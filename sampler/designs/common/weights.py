"""What probability designs share: what their weights represent, and how sites are spread."""

import numpy as np

from sampler.core.arrays import Array
from sampler.core.covariates.variables import standardised
from sampler.designs.common.constraints import Constraints
from sampler.messages import warn
from sampler.spec.spread import Spread
from sampler.survey.model import Survey
from sampler.text import percent


def account(min_distance: float) -> str:
    """The sentence on the design weights, for a paper's methods section."""
    text = "Each site's design weight was the number of cells that it represented"
    if min_distance:
        return (
            f"{text}. The minimum distance altered the inclusion probabilities, so these weights "
            "are approximate."
        )
    return f"{text}, which is the inverse of its inclusion probability."


def promise(rules: Constraints, represented: int, how: str) -> str:
    """The design's `purpose`, which says what mean it can estimate. Warns of each limitation.

    `represented` is the number of cells that the weights add up to. `how` is the start of the
    sentence, and says how the sites were drawn.
    """
    survey = rules.survey
    scope = "the area"
    if represented < survey.size:
        share = percent(represented / survey.size)
        scope = f"the {share} of the area that could be sampled"
        reasons = _why_left_out(rules, represented)
        warn(
            "sampling-frame-incomplete",
            f"The design weights stand for {share} of the area ({represented:,} of "
            f"{survey.size:,} cells), so an estimated mean will say nothing about the other "
            f"cells: {reasons}.",
        )
    if rules.is_packed:
        warn(
            "packed-weights-approximate",
            "Tightly packed sites are not a probability sample, because most cells had no chance "
            "of being drawn. The design weights, and any mean or confidence interval made from "
            "them, are approximate.",
        )
        return (
            "The sites had so little room that they will give only a rough estimate of the mean "
            f"of {scope}."
        )
    if rules.min_distance:
        warn(
            "inclusion-probabilities-altered",
            "The minimum distance between sites changes the inclusion probability of each cell, "
            "so the design weights, and any mean or confidence interval made from them, are "
            "approximate.",
            "Remove `design.min_distance` to make them exact.",
            key="design.min_distance",
        )
        return (
            f"{how}, except that a minimum distance was kept between sites. The results will "
            f"therefore give an approximate estimate of the mean of {scope}."
        )
    return f"{how}, so the results will give an unbiased estimate of the mean of {scope}."


def _why_left_out(rules: Constraints, represented: int) -> str:
    """How many cells had no chance of being drawn, for each cause."""
    survey = rules.survey
    reachable = int(survey.reachable.sum())
    near = "within the minimum distance of" if rules.min_distance else "at"
    of_neighbours = " or other fields' sites" if len(survey.neighbours) else ""
    cells_by_cause = {
        "ruled out by access restrictions": survey.size - reachable,
        f"{near} existing samples{of_neighbours}": reachable - len(rules.eligible),
        "in strata with no site": len(rules.eligible) - represented,
    }
    return "; ".join(f"{cells:,} {cause}" for cause, cells in cells_by_cause.items() if cells)


def spread_points(spread: Spread, survey: Survey, xy: Array, values: Array) -> Array:
    """The places as points (columns) in the space that the sample is spread over.

    Its axes are scaled to vary about equally.

    `xy` is places × 2, in metres, and `values` is covariates × places.
    """
    rows = []
    if spread.over_map:
        south_west = survey.bounds[:2]
        coordinate_sd = np.sqrt(survey.area_m2 / 12)  # over a square of the same area
        rows.append((xy - south_west).T / coordinate_sd)
    if spread.covariates:
        rows.append(standardised(survey.select(spread.covariates), values))
    return np.vstack(rows)
