"""The grid spacing that finds a hot spot, or that gives a low enough kriging variance."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from sampler.core.arrays import Array, stream
from sampler.core.geostatistics.kriging import Kriging
from sampler.core.geostatistics.kriging_problem import Locations, Problem
from sampler.core.search.lattice import PATTERNS, Pattern
from sampler.errors import UnmetError
from sampler.estimates.sizes.answer import MOST_SITES, Choice, SizeAnswer, spacings_round
from sampler.measures import length, shown
from sampler.model import wording
from sampler.spec.inference import SizeQuestion
from sampler.survey.model import Survey
from sampler.text import count, figure

_DIRECTIONS = 720
_ORIENTATIONS = 36
_NEIGHBOURS = 8  # nodes to each side that can bound a node's ground
_KRIGED_ROWS = 7  # to each side, in an endless grid
_PLACES_ACROSS = 16  # in one of its meshes
_MOST_KRIGED_NODES = 1000  # on a real area. With more, its edges hardly matter
_CELLS_KRIGED = 2000
_ORIGINS = 6


def _nodes(pattern: Pattern, reach: int) -> Array:
    """A grid's nodes within `reach` rows and columns of the origin, at a spacing of 1."""
    row, column = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    return np.column_stack([column + pattern.row_shift * (row % 2), pattern.row_height * row])


def as_circles(xy: Array, angle: float, slenderness: float) -> Array:
    """Points on a map that is stretched so that an ellipse at this angle becomes a circle."""
    cos = math.cos(angle)
    sin = math.sin(angle)
    return np.asarray(xy @ np.array([[cos, -sin / slenderness], [sin, cos / slenderness]]))


def orientations(slenderness: float) -> Array:
    """Evenly spread angles for a hot spot, in radians."""
    angles = 1 if slenderness == 1 else _ORIENTATIONS
    return np.pi * (np.arange(angles) + 0.5) / angles


def chance_of_a_hit(pattern: Pattern, slenderness: float) -> Callable[[float], float]:
    """The probability that an infinite grid hits a hot spot, given its half-length / the spacing.

    Where the hot spot is a circle, it is found if its centre lies within its radius r of a node. So
    the chance is the share of a node's own ground within r: ∫ min(r, ρ)² dθ / ∫ ρ² dθ, where ρ(θ)
    is how far that ground reaches.
    """
    turns = 2 * np.pi * (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS
    directions = np.column_stack([np.cos(turns), np.sin(turns)])
    others = _nodes(pattern, _NEIGHBOURS)
    others = others[others.any(axis=1)]
    reaches = []
    for angle in orientations(slenderness):
        stretched = as_circles(others, angle, slenderness)
        nearness = 2 * (directions @ stretched.T) / np.square(stretched).sum(axis=1)
        reaches.append(1 / nearness.max(axis=1))
    reach = np.concatenate(reaches)
    return lambda radius: float(np.square(reach.clip(max=radius)).sum() / np.square(reach).sum())


def _widest(
    is_enough: Callable[[float], bool], enough: float, too_wide: float, steps: int
) -> float:
    """The widest spacing that is enough, found by bisection on a logarithmic scale."""
    for _ in range(steps):
        middle = math.sqrt(enough * too_wide)
        if is_enough(middle):
            enough = middle
        else:
            too_wide = middle
    return enough


def _sites(survey: Survey | None, pattern: Pattern, spacing: float, key: str) -> int | None:
    if survey is None:
        return None
    n = max(1, math.ceil(survey.area_m2 / (spacing**2 * pattern.row_height)))
    if n > 3 * MOST_SITES:
        raise UnmetError(f"would take over {MOST_SITES:,} sites here; ask for less", key)
    return n


def _grid_in_words(shape: str, spacing: float, n: int | None) -> str:
    unit = shown().length if spacing * shown().far.factor < 1 else shown().far
    apart = f"{figure(spacing * unit.factor)} {unit.symbol}"
    text = f"A {shape} grid with a spacing of {apart}"
    return text if n is None else f"{text}, or about {count(n, 'site')},"


def size_for_a_hot_spot(question: SizeQuestion, shape: str, survey: Survey | None) -> SizeAnswer:
    """The widest grid of this shape that is likely enough to hit the hot spot."""
    radius = question.radius or 0
    pattern = PATTERNS[shape]
    chance = chance_of_a_hit(pattern, question.slenderness)
    goal = question.probability - 1e-12
    spacing = _widest(
        lambda spacing: chance(radius / spacing) >= goal, radius / 20, 50 * radius, 50
    )
    n = _sites(survey, pattern, spacing, "size.radius")
    spot = f"a circle with a radius of {length(radius)}"
    if question.slenderness < 1:
        spot = (
            f"an ellipse of {length(2 * radius)} by {length(2 * radius * question.slenderness)}, "
            "at any angle"
        )
    return SizeAnswer(
        n=n,
        spacing=spacing,
        sentence=f"{_grid_in_words(shape, spacing, n)} has a probability of "
        f"{100 * question.probability:g} % of hitting the hot spot.",
        assumptions=[
            f"The hot spot is {spot}, and is as likely in one place as in another.",
            "Any sample from within the hot spot is assumed to detect it, so samples are not "
            "composited.",
            "Every grid point is assumed to be accessible. The area's edges are not allowed for.",
        ],
        measure="Probability of a hit",
        curve=[
            Choice(_sites(survey, pattern, apart, "size.radius"), chance(radius / apart), apart)
            for apart in spacings_round(spacing)
        ],
        goal=question.probability,
    )


def _mean_variance(model: Problem, nodes: Array, places: Array) -> float:
    """The mean ordinary kriging variance at the places, with the model's variogram and block."""
    at_nodes = Locations(nodes, np.empty((len(nodes), 0)))
    problem = replace(model, places=at_nodes, values=np.zeros(len(nodes)), neighbours=None)
    return float(Kriging(problem)(Locations(places, np.empty((len(places), 0)))).variance.mean())


def _in_an_endless_grid(model: Problem, pattern: Pattern, spacing: float) -> float:
    steps = (np.arange(_PLACES_ACROSS) + 0.5) / _PLACES_ACROSS
    mesh = np.stack(np.meshgrid(steps, steps * pattern.row_height), axis=-1).reshape(-1, 2)
    return _mean_variance(model, spacing * _nodes(pattern, _KRIGED_ROWS), spacing * mesh)


def _in_the_area(model: Problem, pattern: Pattern, spacing: float, survey: Survey) -> float:
    """The area's mean kriging variance, averaged over grids with several origins."""
    rng = stream(0, "size")
    cells = survey.thin(_CELLS_KRIGED, rng)
    places = survey.xy(cells) + rng.uniform(-0.5, 0.5, (len(cells), 2)) * survey.frame.spacing
    variances = []
    for origin in rng.random((_ORIGINS, 2)):
        nodes = pattern.nodes_over(survey.bounds, spacing, origin)
        nodes = nodes[survey.locate(nodes) >= 0]
        variances.append(
            _mean_variance(model, nodes, places) if len(nodes) else 2 * model.variogram.sill
        )
    return float(np.mean(variances))


def size_for_a_map(
    question: SizeQuestion, shape: str, model: Problem, survey: Survey | None
) -> SizeAnswer:
    """The widest grid of this shape whose mean kriging variance is low enough."""
    goal = question.variance or 0
    variogram = model.variogram
    pattern = PATTERNS[shape]
    if goal >= variogram.sill:
        raise UnmetError(
            f"is no less than the variogram's sill of {figure(variogram.sill)}, which "
            "needs no map; "
            "lower it",
            "size.variance",
        )

    def endless(spacing: float) -> float:
        return _in_an_endless_grid(model, pattern, spacing)

    finest = variogram.longest_range / 1000
    if endless(finest) > goal:
        raise UnmetError(
            "cannot be reached: no grid kriges much below the nugget of "
            f"{figure(variogram.nugget)}. "
            f"Make it at least {figure(1.01 * endless(finest))}",
            "size.variance",
        )
    spacing = _widest(
        lambda spacing: endless(spacing) <= goal, finest, 100 * variogram.longest_range, 18
    )
    n = _sites(survey, pattern, spacing, "size.variance")
    edges = "The grid is assumed to be infinite. The edges of a real area call for a closer one."
    achieved = endless
    if survey is not None and survey.grid and n is not None and n <= _MOST_KRIGED_NODES:

        @cache
        def achieved(spacing: float) -> float:
            return _in_the_area(model, pattern, spacing, survey)

        spacing = _widest(lambda spacing: achieved(spacing) <= goal, spacing / 3, 1.2 * spacing, 8)
        n = _sites(survey, pattern, spacing, "size.variance")
        edges = "The area's edges are allowed for. Existing samples and limits on access are not."
    support = f"blocks of {length(model.block)}" if model.block else "points"
    return SizeAnswer(
        n=n,
        spacing=spacing,
        sentence=f"{_grid_in_words(shape, spacing, n)} gives a mean kriging variance of {goal:g}.",
        assumptions=[
            f"The soil has {wording.of_variogram(variogram)}.",
            f"The map is made by ordinary kriging to {support}.",
            edges,
        ],
        measure="Mean kriging variance",
        curve=[
            Choice(_sites(survey, pattern, apart, "size.variance"), achieved(apart), apart)
            for apart in spacings_round(spacing)
        ],
        goal=goal,
    )
