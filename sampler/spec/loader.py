"""From a spec file and `--set` options to a validated `Spec`, or to all its faults at once."""

import copy
import os
import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from sampler.errors import Fault, InputError
from sampler.messages import collecting
from sampler.spec.base import Model
from sampler.spec.covariate_list import name_the_covariates
from sampler.spec.designs import METHODS
from sampler.spec.document import Document, SpecOrigin, named_override, read_text
from sampler.spec.maps import MAP_METHODS
from sampler.spec.model import Spec, source_of
from sampler.spec.rules import conflicts
from sampler.spec.wording import faults_of

SpecSource = str | os.PathLike[str] | Mapping[str, Any]
# The results and the log are named after this. It is not spec.yaml, so that the results of a
# dict never replace those of that file.
_STAND_IN_FOR_A_DICT = "sampler.yaml"
_STANDARD_INPUT = "-"  # in place of a path. Such a spec is treated as a dict is
# A bare word in place of a block is its `method` in these blocks. Elsewhere it is its `path`, or
# under `targets` its `column`.
_BLOCKS_WITH_A_METHOD = ("design", "map")
_WORDS_THAT_ARE_NO_PATH = (
    "auto",
    "simulate",
    "leave_one_out",
    "k_fold",
    "spatial_folds",
    "random_sets",
    "none",
    "proportional",
    "equal",
    "neyman",
)


@dataclass(frozen=True)
class Draft:
    """A spec as written. `spec` lacks the `broken` blocks, whose raw `data` is still here."""

    spec: Spec
    data: dict[str, Any]
    broken: set[str]
    faults: list[Fault]

    def located_faults(self, more: Iterable[Fault] = ()) -> list[Fault]:
        """These faults and any more, in the order of the spec's lines and with their places."""
        source = source_of(self.spec)
        faults = sorted([*self.faults, *more], key=lambda fault: source.place(fault.key))
        return [source.locate(fault) for fault in faults]


def load(path: SpecSource | Spec, overrides: Iterable[str] = ()) -> Spec:
    """Read and validate a spec, from a file, from a dict with the same keys, or from a loaded spec.

    The paths in a dict are relative to the working folder. `overrides` are changes written as for
    `--set`, such as `"design.n=40"`. Raises `InputError` with every fault found.
    """
    draft = read_draft(path, overrides)
    if draft.faults:
        raise InputError.of(draft.located_faults())
    return draft.spec


def read_draft(path: SpecSource | Spec, overrides: Iterable[str] = ()) -> Draft:
    """As much of a spec as is valid. Raises only if the file is no YAML mapping at all."""
    with collecting() as notices:
        draft = _read(path, overrides)
    source_of(draft.spec).notices = notices
    return draft


def _read(path: SpecSource | Spec, overrides: Iterable[str]) -> Draft:
    overrides = (overrides,) if isinstance(overrides, str) else tuple(overrides)
    if not all(isinstance(override, str) for override in overrides):
        raise InputError('overrides are a list of texts, such as ["design.n=40", "seed=2"]')
    if isinstance(path, Spec):
        earlier = source_of(path)
        source = replace(earlier, overrides=(*earlier.overrides, *overrides))
        return _draft(earlier.blocks, source, [])
    if isinstance(path, Mapping):
        source = SpecOrigin(Path(_STAND_IN_FOR_A_DICT).absolute(), "", overrides=overrides)
        return _draft(_plain_copy(path), source, [])
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a spec is a path or a dict, not a {type(path).__name__}")
    name = os.fspath(path)
    is_piped = name == _STANDARD_INPUT
    text = (
        sys.stdin.buffer.read().decode(errors="replace")
        if is_piped
        else read_text(Path(path), name)
    )
    document = Document(text, name)
    if not isinstance(document.data, dict):
        raise InputError(
            f"{name}:1:1: a spec is a list of keys such as `covariates:` and `design:`; "
            "`sampler init DIR` writes a starter"
        )
    if is_piped and not document.faults:
        return _read(document.data, overrides)
    source = SpecOrigin(Path(path).absolute(), name, document.places, overrides)
    return _draft(document.data, source, document.faults)


def _draft(blocks: dict[str, Any], source: SpecOrigin, yaml_faults: list[Fault]) -> Draft:
    source.blocks = blocks
    # A block whose lines are all commented out is simply absent.
    data = {key: value for key, value in copy.deepcopy(blocks).items() if value is not None}
    list_faults = []
    for override in source.overrides:
        if _names_a_covariate(override, data):
            list_faults += name_the_covariates(data, source)
        _apply_override(data, override)
    list_faults += name_the_covariates(data, source)
    data.setdefault("name", source.path.stem)
    spec, faults, broken = _validate(data, source.path.parent, bool(list_faults))
    spec._source = source
    return Draft(spec, data, broken, yaml_faults + list_faults + faults)


def _names_a_covariate(override: str, data: dict[str, Any]) -> bool:
    """Whether an override refers to a covariate by its name, and not by its index in a list."""
    key = re.match(r"\s*covariates\.([^.=]+)", override)
    written = data.get("covariates")
    count = len(written) if isinstance(written, list) else 0
    return key is not None and key[1].strip() not in map(str, range(count))


def _plain_copy(value: Any, key: str = "") -> Any:
    """Python's values as YAML would have given them: paths as text, tuples and arrays as lists."""
    if isinstance(value, Mapping):
        return {str(name): _plain_copy(item, f"{key}.{name}") for name, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain_copy(item, f"{key}.{number}") for number, item in enumerate(value)]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if len(getattr(value, "shape", ())) > 1:  # a data frame, a raster or a matrix
        raise InputError(
            f"{key.removeprefix('.')}: a spec holds no data; save this {type(value).__name__} to "
            "a file, and give its path"
        )
    return value.tolist() if hasattr(value, "tolist") else value


def _validate(
    data: dict[str, Any], folder: Path, lacks_covariates: bool
) -> tuple[Spec, list[Fault], set[str]]:
    """The spec without its faulty blocks, all faults, and the blocks that cannot be trusted."""
    covariates = data.get("covariates", {})
    covariate_names = list(covariates) if isinstance(covariates, dict) else None
    context = {"folder": folder, "covariates": covariate_names}
    faults: list[Fault] = []
    broken: set[str] = set()
    try:
        spec = Spec.model_validate(data, context=context)
    except ValidationError as error:
        faults = list(faults_of(error, Spec))
        faults += _behind_a_misspelt_method("design", data, METHODS, context)
        faults += _behind_a_misspelt_method("map", data, MAP_METHODS, context)
        broken = {str(detail["loc"][0]) for detail in error.errors()}
        spec = Spec.model_validate({key: data[key] for key in data.keys() - broken})
        unknown_blocks = broken - Spec.model_fields.keys()
        if unknown_blocks:  # a misspelt block could be any that is absent
            broken |= Spec.model_fields.keys() - data.keys()
    if lacks_covariates:  # some entries of their list could not be named
        broken.add("covariates")
    return spec, faults + list(conflicts(spec, broken, context)), broken


def _behind_a_misspelt_method(
    key: str, data: dict[str, Any], models: Mapping[str, type[Model]], context: dict[str, Any]
) -> list[Fault]:
    """The other faults of the block at `key`, supposing that the nearest method was meant."""
    block = data.get(key)
    if not isinstance(block, dict) or not isinstance(block.get("method"), str):
        return []
    nearest = get_close_matches(block["method"], models, n=1)
    if not nearest:
        return []
    meant = nearest[0]
    try:
        models[meant].model_validate(block | {"method": meant}, context=context)
    except ValidationError as error:
        return list(faults_of(error, models[meant], key))
    return []


def _apply_override(data: dict[str, Any], override: str) -> None:
    """Make in `data` the change that `--set KEY=VALUE` asks for. An empty value removes a key."""
    dotted_key, equals_sign, text = override.partition("=")
    *parents, last = dotted_key.strip().split(".")
    if not equals_sign or not last:
        raise InputError(f"{named_override(override)}: write it as KEY=VALUE, such as design.n=40")
    value = Document(text, named_override(override)).data
    if parents[:2] == ["compare", "sweep"]:  # a sweep's own key holds a dot
        last = ".".join([*parents[2:], last])
        parents = parents[:2]
    container: Any = data
    for key, next_key in pairwise([*parents, last]):
        slot = _slot(container, key, override)
        child = container[slot] if isinstance(container, list) else container.get(slot)
        is_bare_tiles = container is data.get("covariates") and isinstance(child, list)
        if is_bare_tiles and not next_key.isdecimal():
            child = {"path": child}
        container[slot] = _as_container(child, key, parents[0])
        container = container[slot]
    slot = _slot(container, last, override)
    if value is None and isinstance(container, dict):
        container.pop(slot, None)
    else:
        container[slot] = value


def _as_container(value: Any, key: str, parent: str) -> dict[str, Any] | list[Any]:
    """The block or list at `key`, with any short form expanded so that a key can be set in it."""
    if isinstance(value, dict | list):
        return value
    if isinstance(value, str) and key in _BLOCKS_WITH_A_METHOD:
        return {"method": value}
    if not isinstance(value, str) or value in _WORDS_THAT_ARE_NO_PATH:
        return {}
    return {"column" if parent == "targets" else "path": value}


def _slot(container: Any, key: str, override: str) -> Any:
    """One part of a dotted key, as it indexes `container`: a number if that is a list."""
    if not isinstance(container, list):
        return key
    if key not in [str(index) for index in range(len(container))]:
        raise InputError(
            f"{named_override(override)}: this is a list of {len(container)}; count from 0"
        )
    return int(key)
