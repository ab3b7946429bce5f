"""The valid parts of a faulty spec, so that `check` can read their files in the same pass."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from sampler.spec.base import Model
from sampler.spec.compare import Truth
from sampler.spec.inputs import CostLayer, Covariate, Exclusion, Points, Roads, SampleTable, Vector
from sampler.spec.loader import Draft
from sampler.spec.model import folder_of
from sampler.spec.target import Target

# Where a spec can name one file, or a list of files.
_SOURCES: dict[str, type[Model]] = {
    "area.boundary": Vector,
    "area.exclude": Exclusion,
    "area.points": Points,
    "samples": SampleTable,
    "design.include": Points,
    "access.roads": Roads,
    "access.cost": CostLayer,
    "substitute.candidates": Points,
    "map.validation": Points,
    "compare.truth": Truth,
}
# The keys of `target` that say how to read the results.
_READING_KEYS = ("column", "kind", "unit", "depth", "time", "below_limit", "above_limit", "nodata")


def sound_sources(draft: Draft) -> dict[str, Model]:
    """Every entry that names a file and is valid on its own, under its dotted key."""
    context = {"folder": folder_of(draft.spec)}
    sources = {}
    for key, model, entry in _file_entries(draft.data):
        block = {"path": entry} if isinstance(entry, str | list) else entry
        with suppress(ValidationError):
            sources[key] = model.model_validate(block, context=context)
    return sources


def _file_entries(data: dict[str, Any]) -> Iterator[tuple[str, type[Model], Any]]:
    """Each entry that may name a file: its dotted key, its model, and its data as written."""
    covariates = data.get("covariates")
    if isinstance(covariates, dict):
        for name, entry in covariates.items():
            yield f"covariates.{name}", Covariate, entry
    for key, model in _SOURCES.items():
        value = _value_at(data, key)
        if isinstance(value, list):
            for index, entry in enumerate(value):
                yield f"{key}.{index}", model, entry
        elif value is not None:
            yield key, model, value
    if _value_at(data, "design.method") == "given":
        design = data["design"]
        yield "design", Points, {key: design[key] for key in Points.model_fields if key in design}


def sound_target(draft: Draft) -> Target | None:
    """The target, or just its keys that say how to read the results, if those are valid."""
    if draft.spec.target:
        return draft.spec.target
    block = draft.data.get("target")
    if not isinstance(block, dict):
        return None
    if block.keys() - Target.model_fields.keys():  # a misspelt key could be any of them
        return None
    with suppress(ValidationError):
        return Target.model_validate({key: block[key] for key in _READING_KEYS if key in block})
    return None


def _value_at(data: Any, dotted: str) -> Any:
    """The value under a dotted key, or None if any part of the key is absent."""
    for key in dotted.split("."):
        data = data.get(key) if isinstance(data, dict) else None
    return data
