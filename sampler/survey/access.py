"""Which cells are open to sampling, and what each cell costs to cross."""

from pathlib import Path

import numpy as np
import shapely

from sampler.core.arrays import Array
from sampler.core.covariates.variables import Kind
from sampler.errors import Faults, InputError, UnmetError
from sampler.files.frames import Frame, within
from sampler.files.layers import read_layer
from sampler.files.rasters.values import LayerValues
from sampler.files.tables.labels import class_positions, natural_order
from sampler.files.tables.table import label_key
from sampler.messages import advise
from sampler.spec.inputs import Access, Cost, CostLayer
from sampler.survey.area.outline import DistanceBand, Outline
from sampler.text import listing

_SLACK = 1e-6  # metres: a position at exactly a limit's distance is allowed
_MOST_CLASSES_LISTED = 40


def _near_roads(roads: DistanceBand, frame: Frame) -> Array:
    """Which positions lie in the allowed band of distances."""
    is_allowed = np.ones(frame.size, bool)
    if np.isfinite(roads.farthest):
        is_allowed &= within(frame, roads.shapes, roads.farthest + _SLACK)
    if roads.nearest:
        is_allowed &= ~within(frame, roads.shapes, roads.nearest - _SLACK)
    return is_allowed


def _off_the_headland(outline: Outline, frame: Frame) -> Array:
    """Which positions are far enough from the boundary's edges."""
    return ~within(frame, shapely.boundary(outline.boundary), outline.headland - _SLACK)


def cost_surface(
    folder: Path,
    access: Access,
    frame: Frame,
    *,
    covariates: dict[str, LayerValues],
    guarded: Array | None,
) -> Array | None:
    """At each position of the frame, the mean cost of the layers that have a value there.

    It is infinite where any layer is impassable, and NaN where none has a value. A layer is refused
    if it surely has undeclared no data at any of the `guarded` positions.
    """
    if not access.cost:
        return None
    total = np.zeros(frame.size, np.float32)
    layer_count = np.zeros(frame.size, np.uint8)
    faults = Faults()
    for number, source in enumerate(access.cost):
        with faults.catch(f"access.cost.{number}"):
            if source.covariate:
                layer = covariates[source.covariate]
            else:
                kind: Kind = "categorical" if source.classes else "continuous"
                layer = read_layer(folder, source, frame, kind)
                layer.report_doubt(guarded)
            cost = _layer_costs(source, layer)
            has_cost = ~np.isnan(cost)
            if np.isnan(layer.array).all():
                raise InputError(f"{source.name} does not overlap the area; check its `crs`")
            np.add(total, cost, out=total, where=has_cost)
            layer_count += has_cost
    faults.raise_any()
    return np.divide(total, layer_count, out=np.full_like(total, np.nan), where=layer_count > 0)


def _as_number(cost: Cost) -> float:
    return np.inf if cost == "impassable" else cost


def _layer_costs(source: CostLayer, layer: LayerValues) -> Array:
    """One layer's cost at each position: by its classes, by its breaks, or its own values."""
    name = source.name or source.covariate
    if source.classes is not None:
        if layer.labels is None:
            raise InputError(f'"{name}" has no classes; give it `kind: categorical`, or use breaks')
        cost_table = _class_costs(source.classes, layer, str(name))
        table_index: Array = np.nan_to_num(layer.array).astype(np.int16)
    elif layer.labels is not None:
        raise InputError(f'"{name}" is categorical; give a cost for each of its `classes`')
    elif source.costs is not None:
        cost_table = [_as_number(cost) for cost in source.costs]
        breaks = np.array(source.breaks or [], np.float32)
        table_index = np.searchsorted(breaks, layer.array, "right")
    elif (layer.array <= 0).any():
        raise InputError(f"{name} holds costs of 0 or less; rescale it, or add breaks and costs")
    else:
        return layer.array
    costs = np.array(cost_table or [np.nan], np.float32)[table_index]
    costs[np.isnan(layer.array)] = np.nan
    return costs


def _class_costs(classes: dict[str, Cost], layer: LayerValues, name: str) -> list[float]:
    """A cost for each label, or NaN. The spec may call a class by its name or by its code.

    It may also name a class of the layer's legend that does not occur in the area.
    """
    labels = layer.labels or []
    legend = layer.legend or {}
    index_of = class_positions(labels, layer.codes)
    in_the_legend = class_positions(list(legend.values()), list(legend))
    known = sorted({*labels, *legend.values()}, key=natural_order)
    its_classes = listing(known, _MOST_CLASSES_LISTED)
    costs = [np.nan] * len(labels)
    unknown = []
    for label, cost in classes.items():
        if label_key(label) in index_of:
            costs[index_of[label_key(label)]] = _as_number(cost)
        elif label_key(label) not in in_the_legend:
            unknown.append(label)
    if unknown and len(unknown) == len(classes):
        raise InputError(f"{name} has none of these classes; its classes are {its_classes}")
    if unknown:
        advise(
            "cost-class-unknown",
            f"{name} has no class {listing(unknown)} here; its classes are {its_classes}.",
            key="access.cost",
        )
    without_cost = [label for label, cost in zip(labels, costs, strict=True) if np.isnan(cost)]
    only_closes_ground = all(cost == "impassable" for cost in classes.values())
    if without_cost and not only_closes_ground:
        advise(
            "class-without-cost",
            f"{name}: class {listing(sorted(without_cost, key=natural_order))} has no cost in the "
            "spec, so this layer gives it none.",
            key="access.cost",
        )
    return costs


def reachable(positions: Array, frame: Frame, outline: Outline, cost: Array | None) -> Array:
    """Which cells are open to sampling: at an allowed road distance, off the headland, passable.

    `cost` covers the whole frame. Raises `UnmetError` if no cell is left.
    """
    is_usable = np.ones(len(positions), bool)
    if outline.roads:
        is_usable &= _near_roads(outline.roads, frame)[positions]
    if not is_usable.any():
        raise UnmetError(
            "no cell lies at these distances from the roads; widen them", "access.roads"
        )
    if outline.headland:
        is_usable &= _off_the_headland(outline, frame)[positions]
    if not is_usable.any():
        raise UnmetError("leaves no cell that can take a site; narrow it", "access.headland")
    if cost is not None:
        is_usable &= ~np.isinf(cost[positions])
    if not is_usable.any():
        raise UnmetError(
            "every cell that could take a site is impassable; ease the costs", "access.cost"
        )
    return is_usable
