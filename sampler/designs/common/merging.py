"""The designs of a farm's fields as one design."""

from dataclasses import replace
from typing import Any

import numpy as np

from sampler.content import Layer
from sampler.core.arrays import Array
from sampler.designs.common.strategy import Design, Strategy
from sampler.survey.model import Survey
from sampler.text import count


def merged(strategy: Strategy[Any], farm: Survey, designs: dict[int, Design]) -> Design:
    """Join the fields' designs into one, whose sites come field by field.

    `designs` is keyed by the fields' numbers, and each must have `xy`.
    """
    parts = list(designs.values())
    first_number, first = next(iter(designs.items()))
    account = (
        f"Each of {count(len(parts), 'field')} was designed separately, by {strategy.title}. "
        f'The field "{farm.fields[first_number].name}" serves as an example. {first.account}'
    )
    purposes = {design.purpose for design in parts} - {""}
    purpose = purposes.pop() if len(purposes) == 1 else ""
    if purposes:
        purpose = f"{strategy.purpose.rstrip('.')}, subject to the warnings in this report."
    rasters = {}
    for name in dict.fromkeys(name for design in parts for name in design.rasters):
        layers = {number: design.rasters.get(name) for number, design in designs.items()}
        rasters[name] = on_the_farm(farm, {key: layer for key, layer in layers.items() if layer})
    has_stages = any(design.stages is not None for design in parts)
    return Design(
        cells=np.concatenate(
            [farm.fields[key].cells[design.cells] for key, design in designs.items()]
        ),
        account=account,
        columns=_columns(parts),
        rasters=rasters,
        stages=np.concatenate([_stages(design) for design in parts]) if has_stages else None,
        xy=np.vstack([design.xy for design in parts if design.xy is not None]),
        purpose=purpose,
        is_packed=any(design.is_packed for design in parts),
        by_field={number: replace(design, soil_models={}) for number, design in designs.items()},
    )


def _stages(design: Design) -> Array:
    return np.ones(len(design.cells), int) if design.stages is None else design.stages


def _columns(designs: list[Design]) -> dict[str, list[Any]]:
    """Every column that any design has, with None at the sites of those that lack it."""
    columns: dict[str, list[Any]] = {}
    for name in dict.fromkeys(name for design in designs for name in design.columns):
        columns[name] = []
        for design in designs:
            columns[name].extend(design.columns.get(name, [None] * len(design.cells)))
    return columns


def on_the_farm(farm: Survey, layers: dict[int, Layer]) -> Layer:
    """Join layers, keyed by their fields' numbers. Each class's label gains its field's name."""
    first = next(iter(layers.values()))
    if first.classes is None:
        values = np.full(farm.size, np.nan, np.float32)
        for number, layer in layers.items():
            values[farm.fields[number].cells] = layer.values
        return replace(first, values=values)
    codes = np.full(farm.size, -1, np.int32)
    classes: dict[int, str] = {}
    for number, layer in layers.items():
        field = farm.fields[number]
        own_classes = layer.classes or {}
        positions = np.searchsorted(list(own_classes), layer.values) + len(classes)
        codes[field.cells] = np.where(layer.values >= 0, positions, -1)
        for label in own_classes.values():
            classes[len(classes)] = f"{field.name}: {label}"
    return Layer(first.title, codes, classes)
