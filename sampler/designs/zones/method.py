"""Management zones: fuzzy c-means on the covariates, tidied into patches of a workable size."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from sampler.content import Block, Layer, Table
from sampler.core.arrays import Array, Rng, groups
from sampler.core.clustering import fuzzy, partition
from sampler.core.covariates.variables import Variable, standardised
from sampler.core.search.spacing import Jammed
from sampler.designs.common.constraints import Constraints
from sampler.designs.common.strategy import Design, Strategy, names_of
from sampler.designs.zones import patches
from sampler.errors import UnmetError
from sampler.measures import area
from sampler.messages import warn
from sampler.spec import limits
from sampler.spec.designs import ZonesOptions
from sampler.survey.model import Survey
from sampler.text import count, listing
from sampler.units import M2_PER_HECTARE

_FUZZINESS = 1.3
_AUTO_COUNTS = range(2, 7)
_USUAL_LEAST_HECTARES = 0.5
_PATCHES_TO_A_ZONE = 4  # in a small field, the least patch is a zone's area over this
_CELLS_CLUSTERED = 3000
_SMOOTHING = 0.12  # of the side of the least patch
_MOST_COVARIATES_TABULATED = 5
_MOST_PLACES_TRIED = 5000  # for a zone's site, under min_distance


class _Trial(NamedTuple):
    """The clusters for one number of zones, and how fuzzy they are by two indices."""

    centres: Array
    fpi: float
    entropy: float


class Method(Strategy[ZonesOptions]):
    """Clusters the cells, merges small patches, and puts a site in the heart of each zone."""

    title = "management zone sampling"
    purpose = (
        "The covariates are relatively uniform within each zone, so one result is taken to "
        "represent the whole zone."
    )

    @property
    def _asked_for(self) -> int | None:
        """The number of zones, unless the method is to choose it."""
        return self.options.n if self.options.zones == "auto" else self.options.zones

    def inspect(self, survey: Survey, rules: Constraints) -> None:
        """Refuses more zones than the limit."""
        if (self._asked_for or 0) > limits.ZONES:
            raise UnmetError(f"a field can have at most {limits.ZONES} zones; lower it", "design.n")

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """Form the zones, numbered by their mean of the first covariate, and put a site in each."""
        assert survey.grid is not None
        variables = self.variables(survey)
        cell_hectares = survey.grid.dx * survey.grid.dy / M2_PER_HECTARE
        least_hectares = self._least_hectares(survey.size * cell_hectares)
        least_cells = max(1, math.ceil(least_hectares / cell_hectares - 1e-9))
        points = standardised(variables, survey.values[:, survey.thin(_CELLS_CLUSTERED, rng)])
        most_zones = min(survey.size // least_cells, np.unique(points, axis=1).shape[1])
        counts = [self._asked_for] if self._asked_for else list(_AUTO_COUNTS)
        counts = sorted({max(1, min(number, most_zones)) for number in counts})
        trials = [_try(points, number, rng) for number in counts]

        # Of the numbers that survive the merging of small patches, the clearest is taken.
        for trial in sorted(trials, key=lambda trial: trial.fpi + trial.entropy):
            image = _strongest_nearby(survey, variables, trial.centres, least_cells)
            image = patches.without_small_patches(image, least_cells)
            zones = _in_rising_order(
                image.ravel()[survey.positions], survey.values[variables[0].row]
            )
            if zones.max() + 1 == len(trial.centres):
                break
        zone_count = int(zones.max()) + 1
        if self._asked_for and zone_count < self._asked_for:
            warn(
                "fewer-zones-formed",
                f"There is room for {count(zone_count, 'zone')}, not {self._asked_for}, because "
                "zones must differ in their covariates and form patches of "
                f"{area(least_hectares, 2)} or more.",
                "Lower `design.min_hectares` to get more.",
                key="design.min_hectares",
            )
        cells = _sites(survey, rules, zones, patches.depth_inside(image).ravel()[survey.positions])
        labels = {zone: str(zone + 1) for zone in range(zone_count)}
        layer = Layer("Zone", zones, labels, ordered=True)
        blocks: list[Block] = [_zone_table(survey, variables, zones)]
        if len(trials) > 1:
            blocks.append(_choice_table(trials))
        return Design(
            cells,
            self._account(variables, zone_count, least_hectares),
            rasters={"zones": layer},
            blocks=blocks,
            zones=zones,
        )

    def _least_hectares(self, area_hectares: float) -> float:
        if self.options.min_hectares is not None:
            return self.options.min_hectares
        zone_hectares = area_hectares / (self._asked_for or _AUTO_COUNTS[-1])
        return min(_USUAL_LEAST_HECTARES, zone_hectares / _PATCHES_TO_A_ZONE)

    def _account(self, variables: Sequence[Variable], zones: int, least_hectares: float) -> str:
        text = (
            f"The area was divided into {count(zones, 'management zone')} by fuzzy c-means "
            f"clustering of the standardised covariates ({names_of(variables)}), with a fuzziness "
            f"exponent of {_FUZZINESS}. The memberships were smoothed with a Gaussian filter, "
            "each cell was assigned to the zone of its highest membership, and patches under "
            f"{area(least_hectares, 2)} were merged with their neighbours."
        )
        if not self._asked_for:
            text += (
                " The number of zones was chosen to minimise the sum of the fuzziness "
                "performance index (FPI) and the normalised classification entropy (NCE), among "
                "the solutions that lost no zone in the merging."
            )
        return text


def _try(points: Array, zones: int, rng: Rng) -> _Trial:
    if zones == 1:
        return _Trial(points.mean(axis=1)[None], fpi=1, entropy=1)
    centres = fuzzy.cluster(points, zones, _FUZZINESS, rng).centres
    u = partition.memberships(points, centres, _FUZZINESS)
    return _Trial(centres, partition.fuzziness_index(u), partition.normalised_entropy(u))


def _strongest_nearby(
    survey: Survey, variables: Sequence[Variable], centres: Array, least_cells: int
) -> Array:
    """An image of the cluster with the highest membership round each cell; −1 outside the area."""
    u = np.empty((len(centres), survey.size), np.float32)
    for part in survey.chunks():
        points = standardised(variables, survey.values[:, part])
        u[:, part] = partition.memberships(points, centres, _FUZZINESS)
    for membership in u:
        on_grid = survey.to_grid(membership, 0)
        smoothed = scipy.ndimage.gaussian_filter(on_grid, _SMOOTHING * math.sqrt(least_cells))
        membership[:] = smoothed.ravel()[survey.positions]
    return survey.to_grid(u.argmax(axis=0).astype(np.int16), -1)


def _in_rising_order(clusters: Array, values: Array) -> Array:
    """The clusters that still have cells, numbered from 0 by their mean of these values."""
    sizes = np.bincount(clusters)
    present = np.flatnonzero(sizes)
    means = np.bincount(clusters, values)[present] / sizes[present]
    numbers = np.zeros(len(sizes), np.int32)
    numbers[present[np.argsort(means, kind="stable")]] = np.arange(len(present))
    return np.asarray(numbers[clusters])


def _sites(survey: Survey, rules: Constraints, zones: Array, depth: Array) -> Array:
    """In each zone, the candidate that lies deepest inside it and keeps min_distance."""
    cells: list[int] = []
    closed = []
    candidates_by_zone = groups(zones[rules.cells], int(zones.max()) + 1)
    for zone, indices in enumerate(candidates_by_zone):
        candidates = rules.cells[indices]
        if not len(candidates):
            closed.append(zone + 1)
            continue
        deepest_first = candidates[np.argsort(-depth[candidates], kind="stable")]
        stride = math.ceil(len(deepest_first) / _MOST_PLACES_TRIED)
        site = rules.take(deepest_first[::stride], 1, cells)
        if not len(site):
            raise Jammed(len(cells), len(candidates_by_zone))
        cells.append(int(site[0]))
    if closed:
        warn(
            "zone-without-site",
            f"No site may go anywhere in zone {listing(closed)}, so that zone will have no result.",
        )
    return np.array(cells)


def _zone_table(survey: Survey, variables: Sequence[Variable], zones: Array) -> Table:
    numeric = [variable for variable in variables if variable.kind == "continuous"]
    numeric = numeric[:_MOST_COVARIATES_TABULATED]
    sizes = np.bincount(zones)
    means = [np.bincount(zones, survey.values[variable.row]) / sizes for variable in numeric]
    rows = [
        (str(zone + 1), *row)
        for zone, row in enumerate(zip(sizes / sizes.sum() * 100, *means, strict=True))
    ]
    header = ["Zone", "Share (%)", *(variable.name for variable in numeric)]
    return Table(header, rows, "Each zone's share of the area, and its mean of each covariate.")


def _choice_table(trials: list[_Trial]) -> Table:
    rows = [(len(trial.centres), trial.fpi, trial.entropy) for trial in trials]
    caption = (
        "Choice of the number of zones. The lower both indices are, the more distinct the zones."
    )
    return Table(
        ["Zones", "Fuzziness performance index", "Normalised classification entropy"], rows, caption
    )
