"""The area and the volume of soil above each threshold."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sampler.content import Layer
from sampler.core.arrays import Array, stream
from sampler.core.excursion import cells_above
from sampler.ledger.round import Round
from sampler.ledger.values.threshold_status import status_of
from sampler.maps.mapper import Mapper
from sampler.spec.depths import SLACK, Depth

ANY_PROPERTY = "Any property"
OUTLINE_CHANCES = (0.1, 0.5, 0.9)
_CM_IN_A_METRE = 100
_LEAST_UNION = 2  # properties
_MOST_CELLS = 500_000  # that an interval is worked out from
_MOST_RIVAL_CELLS = 20_000


class Amount(NamedTuple):
    """An estimate with its 90 % interval, whose ends are NaN if the map's method gives none."""

    estimate: float
    low: float
    high: float

    def times(self, factor: float) -> "Amount":
        """The estimate and both limits, multiplied by a factor."""
        return Amount(*(factor * value for value in self))


class Extent(NamedTuple):
    """The `area` in m² that is above a threshold, and each cell's probability of being so.

    The extent for any property has no `mapper` and no `threshold`. `sites_outside` have a
    result over the threshold, such as a duplicate's, and yet lie outside the widest outline.
    """

    target: str
    property_name: str
    layer: Depth | None
    threshold: float | None
    unit: str
    area: Amount
    chances: Array
    mapper: Mapper[Any] | None = None
    sites_outside: Sequence[str] = ()

    @property
    def volume(self) -> Amount | None:
        """The volume in m³, as the soil lies in the ground; None unless the layer is known."""
        if self.layer is None:
            return None
        return self.area.times((self.layer.bottom - self.layer.top) / _CM_IN_A_METRE)


class Total(NamedTuple):
    """The `volume` in m³ above one threshold, over several `layers` that do not overlap."""

    property_name: str
    threshold: float | None
    unit: str
    layers: list[Depth]
    volume: Amount

    @property
    def thickness(self) -> float:
        """The layers' total thickness in centimetres, without any gaps between them."""
        return sum(layer.bottom - layer.top for layer in self.layers)


def extents_of(mapper: Mapper[Any], layers: dict[str, Layer], round: Round) -> list[Extent]:
    """The extent above each threshold whose probability is mapped; none for a list of places."""
    target = mapper.target
    extents = []
    for threshold in target.thresholds if mapper.survey.grid else ():
        if layer := layers.get(f"probability_{threshold:g}"):
            chances = np.nan_to_num(layer.values) if np.isnan(layer.values).any() else layer.values
            extent = Extent(
                target=target.label,
                property_name=target.property_name,
                layer=None if target.stock else target.layer or round.only_layer,
                threshold=threshold,
                unit=target.unit,
                area=cells_over(mapper, chances, threshold).times(_cell_area(mapper)),
                chances=chances,
                mapper=mapper,
                sites_outside=_sites_outside(mapper, round, threshold, chances),
            )
            extents.append(extent)
    return extents


def _sites_outside(
    mapper: Mapper[Any], round: Round, threshold: float, chances: Array
) -> list[str]:
    if round.target.stock:  # its thresholds are not of single results
        return []
    ledger = round.ledger
    over = set()
    for own in round.results.tables:
        sites = ledger.site_of_bag[own.selection.key][own.selection.bags].tolist()
        for site, result in zip(sites, own.results, strict=True):
            if not result.is_rejected and status_of(result, threshold) == "over":
                over.add(site)
    sites = sorted(over)
    cells = mapper.survey.locate(ledger.xy[sites]).tolist() if sites else []
    return [
        ledger.names[site]
        for site, cell in zip(sites, cells, strict=True)
        if cell >= 0 and chances[cell] <= OUTLINE_CHANCES[0]
    ]


def _cell_area(mapper: Mapper[Any]) -> float:
    grid = mapper.survey.grid
    assert grid is not None
    return grid.dx * grid.dy


def cells_over(mapper: Mapper[Any], chances: Array, threshold: float | None = None) -> Amount:
    """The expected number of cells over a threshold, with an interval that always includes it.

    If a rival model fits better at the threshold, the interval is widened to include the rival's.
    """
    expected = float(chances.sum(dtype=float))
    survey = mapper.survey
    cells = survey.thin(_MOST_CELLS, stream(0, "extent"))
    low, high = _interval(mapper, cells, chances[cells])
    # The interval is corrected for the sampling error of the subset of cells.
    excess = survey.size * float(chances[cells].mean(dtype=float)) - expected
    ends = [expected, low - excess, high - excess]
    if threshold is not None and (rival := mapper.rival_at(threshold)):
        cells = survey.thin(_MOST_RIVAL_CELLS, stream(0, "extent"))
        probabilities = rival.predict(survey.xy(cells), survey.values[:, cells]).probabilities
        assert probabilities is not None
        ends += _interval(rival, cells, probabilities[rival.target.thresholds.index(threshold)])
    low, high = np.clip([np.min(ends), np.max(ends)], 0, survey.size).round(6).tolist()
    return Amount(expected, min(low, expected), max(high, expected))


def _interval(mapper: Mapper[Any], cells: Array, chances: Array) -> list[float]:
    """The interval for the whole area's count, scaled up from some evenly spread cells."""
    ends = cells_above(chances, lambda some: mapper.errors_at(cells[some]), stream(0, "extent"))
    return [end * mapper.survey.size / len(cells) for end in ends]


def of_any_property(extents: Sequence[Extent]) -> list[Extent]:
    """The extent, in each layer, of the ground where any property is above its lowest threshold.

    The estimate and the lower limit assume that the properties' errors are perfectly correlated.
    The upper limit assumes that they are independent, which gives a larger area.
    """
    by_layer: dict[Depth | None, dict[str, Extent]] = defaultdict(dict)
    for extent in extents:
        by_layer[extent.layer].setdefault(extent.property_name, extent)
    if len({extent.property_name for extent in extents}) < _LEAST_UNION:
        return []
    unions = []
    for layer, by_property in by_layer.items():
        largest = max(by_property.values(), key=lambda extent: extent.area.estimate)
        assert largest.mapper is not None
        together = np.zeros_like(largest.chances)
        all_under = np.ones_like(largest.chances)
        for extent in by_property.values():
            np.maximum(together, extent.chances, out=together)
            all_under *= 1 - extent.chances
        cell_area = _cell_area(largest.mapper)
        estimate = cell_area * float(together.sum(dtype=float))
        estimates, lows, highs = np.array([extent.area for extent in by_property.values()]).T
        low = np.max([estimate - np.sum(estimates - lows), *lows])
        high = np.max([cell_area * cells_over(largest.mapper, 1 - all_under).high, *highs])
        area = Amount(estimate, float(low), float(high))
        unions.append(Extent(ANY_PROPERTY, ANY_PROPERTY, layer, None, "", area, together))
    return sorted(unions, key=lambda union: union.layer or (0, 0))


def totals_of(extents: Sequence[Extent]) -> list[Total]:
    """Each threshold's volume over its layers, if it has several and none overlaps another.

    The layers' errors are assumed to be perfectly correlated, so their limits are added.
    """
    by_threshold: dict[tuple[str, float | None, str], dict[Depth, Amount]] = defaultdict(dict)
    for extent in extents:
        if extent.layer and extent.volume:
            key = (extent.property_name, extent.threshold, extent.unit)
            by_threshold[key][extent.layer] = extent.volume
    totals = []
    for key, volumes in by_threshold.items():
        layers = sorted(volumes)
        if len(layers) > 1 and all(
            one.shared_with(other) <= SLACK for one, other in pairwise(layers)
        ):
            totals.append(
                Total(*key, layers, Amount(*np.sum(list(volumes.values()), axis=0).tolist()))
            )
    return totals
