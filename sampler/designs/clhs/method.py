"""The conditioned Latin hypercube (Minasny and McBratney 2006)."""

from collections.abc import Sequence

import numpy as np

from sampler.content import Chart, Panel, Series
from sampler.core.arrays import Array, Rng
from sampler.core.covariates.hypercube import Hypercube
from sampler.core.covariates.variables import Variable, standardised
from sampler.core.search.spacing import SLACK
from sampler.designs.clhs import latin
from sampler.designs.common import coverage, references
from sampler.designs.common.constraints import Constraints
from sampler.designs.common.strategy import Design, Strategy, names_of
from sampler.messages import track
from sampler.spec.designs import ClhsOptions
from sampler.survey.model import Survey
from sampler.text import count

_MOVES_PER_SITE = 100_000
_MOST_MOVES = 30_000_000
# A small pool is soon searched, so its moves are limited to a base and some for each place.
_BASE_MOVES = 10_000
_MOVES_PER_PLACE = 500

_COOLING_STEPS = 60
_HOTTEST = 0.7
_COLDEST = 0.1
_CORRELATION_WEIGHT = 0.25  # for each site, since O1 grows with their number and O3 does not


class Method(Strategy[ClhsOptions]):
    """Anneals towards one site in each quantile stratum of every covariate."""

    title = "conditioned Latin hypercube sampling (cLHS)"
    aims = ("lhs_o1", "lhs_o3")
    purpose = (
        "The sites are chosen so that the distribution of each covariate in the sample matches "
        "its distribution over the area."
    )
    references = (references.MINASNY,)

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """Fill the hypercube around any existing samples. The first few sites are far apart."""
        n = self.n
        variables = self.variables(survey)
        at_samples = survey.samples.covariates[:, survey.samples.has_covariates]
        cube = Hypercube(variables, survey.values, n + at_samples.shape[1])
        cells = rules.pool(coverage.POOL, rng, variables).cells
        starting_places = np.searchsorted(cells, rules.draw_exactly(n, rng, cells))
        # Existing samples follow the places. They are in no stratum's list, and so never move.
        values = np.hstack([survey.values[:, cells], at_samples])
        strata, wanted = _strata(survey, variables, cube, values)
        members, starts = _list_members(strata[: len(cells)], stratum_count=len(wanted))
        places = latin.StratifiedPlaces(
            strata=strata,
            scores=_scores(cube, values),
            cost=self._costs(survey, cells),
            xy=survey.xy(cells),
            members=members,
            starts=starts,
        )
        sample = _starting_sample(places, starting_places, wanted)
        trace = self._anneal(sample, places, cube, min_distance=rules.min_distance, rng=rng)
        site_points = standardised(variables, values[:, sample.chosen])
        order = coverage.farthest_first(site_points, standardised(variables, at_samples).T)
        return Design(
            cells[sample.chosen[order]],
            _account(n, variables, has_costs=bool(places.cost.any())),
            blocks=[_chart(trace)],
        )

    def _costs(self, survey: Survey, cells: Array) -> Array:
        """What each cell adds to the objective: on average, `cost_weight` for each covariate."""
        if survey.cost is None:
            return np.zeros(len(cells))
        cost = survey.cost[survey.positions[cells]].astype(float)
        if not (cost > 0).any():
            return np.zeros(len(cells))
        relative_cost = np.nan_to_num(cost / np.nanmean(cost), nan=1)
        return self.options.cost_weight * len(self.variables(survey)) * relative_cost

    def _anneal(
        self,
        sample: latin.SampleState,
        places: latin.StratifiedPlaces,
        cube: Hypercube,
        min_distance: float,
        rng: Rng,
    ) -> Array:
        """Improve `sample` in place, and return its errors after each step: O1 + O2, and O3."""
        options = self.options
        moves_for_sites = _MOVES_PER_SITE * self.n
        moves_for_pool = _BASE_MOVES + _MOVES_PER_PLACE * len(places.xy)
        moves = options.effort * min(moves_for_sites, moves_for_pool, _MOST_MOVES)
        trace = []
        for temperature in track(np.geomspace(_HOTTEST, _COLDEST, _COOLING_STEPS), "Annealing"):
            latin.anneal(
                sample,
                places,
                area_correlation=cube.correlation,
                correlation_weight=_CORRELATION_WEIGHT * cube.size,
                min_distance=max(min_distance - SLACK, 0.0),
                moves=int(moves / _COOLING_STEPS),
                temperature=temperature,
                rng=rng,
            )
            stratum_error = np.abs(sample.surplus).sum()
            correlation_error = latin.correlation_error(sample.moments, cube.correlation)
            trace.append((stratum_error, correlation_error))
        return np.array(trace)


def _strata(
    survey: Survey, variables: Sequence[Variable], cube: Hypercube, values: Array
) -> tuple[Array, Array]:
    """The strata of the columns of `values`, and the number of sites that each stratum wants.

    The strata come as columns × covariates, numbered in one series through all the covariates.
    """
    strata = list(cube.strata(values))
    wanted = [np.ones(cube.size) for _ in cube.variables]
    for variable in variables:
        if variable.kind == "categorical":
            # A first stratum, which wants no site, takes samples of a class outside the area.
            strata.append(values[variable.row].astype(np.int32) + 1)
            class_sizes = np.bincount(survey.values[variable.row].astype(np.int16))
            wanted.append(np.append(0, cube.size * class_sizes / survey.size))
    first_numbers = np.cumsum([0, *map(len, wanted)])[:-1]
    in_one_series = np.ascontiguousarray(np.array(strata).T + first_numbers, np.int32)
    return in_one_series, np.concatenate(wanted)


def _list_members(strata: Array, stratum_count: int) -> tuple[Array, Array]:
    """`members` and `starts` of `StratifiedPlaces`, from the strata as places × covariates."""
    covariate_count = strata.shape[1]
    flat_strata = strata.ravel()
    members = (np.argsort(flat_strata, kind="stable") // covariate_count).astype(np.int32)
    starts = np.append(0, np.bincount(flat_strata, minlength=stratum_count).cumsum())
    return members, starts


def _scores(cube: Hypercube, values: Array) -> Array:
    """A row for each column of `values`: a 1, and then its standardised numeric covariates."""
    ones = np.ones(values.shape[1])
    return np.vstack([ones, standardised(cube.variables, values)]).T.copy()


def _starting_sample(
    places: latin.StratifiedPlaces, chosen: Array, wanted: Array
) -> latin.SampleState:
    """The running sums for new sites at `chosen`, together with the existing samples."""
    existing_rows = np.arange(len(places.xy), len(places.strata))
    rows = np.append(chosen, existing_rows)
    surplus = np.bincount(places.strata[rows].ravel(), minlength=len(wanted)) - wanted
    moments = places.scores[rows].T @ places.scores[rows]
    return latin.SampleState(chosen, surplus, moments)


def _account(n: int, variables: Sequence[Variable], has_costs: bool) -> str:
    account = (
        f"A sample of {count(n, 'site')} was selected by conditioned Latin hypercube sampling "
        f"(cLHS; Minasny and McBratney 2006) of {names_of(variables)}. Simulated annealing was "
        "used to match the marginal distributions of the covariates, and the correlations "
        "between any numeric ones, to those of the area. Its moves were directed at under-filled "
        "strata."
    )
    if has_costs:
        account += " A cost term in the objective favoured cells that were cheaper to cross."
    return account


def _chart(trace: Array) -> Chart:
    """The errors at each cooling step. O3 is left out if it was always 0."""
    steps = np.arange(len(trace))
    stratum_errors, correlation_errors = trace.T
    panels = [
        Panel("Cooling step", "Stratum errors (O1 + O2)", [Series("", steps, stratum_errors)])
    ]
    caption = (
        "Convergence of the simulated annealing; lower is better. O1 + O2 measures how far the "
        "numbers of sites in the quantile strata and classes of the covariates depart from a "
        "perfect Latin hypercube."
    )
    if correlation_errors.any():
        caption += " O3 measures how far the correlations in the sample differ from the area's."
        series = Series("", steps, correlation_errors)
        panels.append(Panel("Cooling step", "Correlation error (O3)", [series]))
    return Chart(panels, caption, columns=2)
