"""The targets that a table of limits or `depth: each` stands for, given the lab's tables."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from sampler.errors import InputError
from sampler.files.tables.table import bare
from sampler.ledger.bag_table import BagTable
from sampler.ledger.tables.differences import DEPTH, distinguishing_columns
from sampler.messages import warn
from sampler.spec import limits
from sampler.spec.depths import EACH, Depth, depth_of
from sampler.spec.model import (
    KeyedTarget,
    Spec,
    keyed_targets,
    with_expanded_targets,
    written_targets,
)
from sampler.spec.target import Target
from sampler.text import fold, listing

_MOST_LISTED = 40


def with_a_target_for_each_layer(spec: Spec, tables: Sequence[BagTable]) -> Spec:
    """The spec with `depth: each` expanded into a target for each sampled layer.

    Its tables of limits must already have been read, and their properties without results are
    dropped. Before there are results, the layers are the protocol's.
    """
    targets = written_targets(spec)
    if not any(target.path or target.depth == EACH for _, target in targets):
        return spec
    if tables:
        targets = _with_results(targets, tables)
        _warn_of_analytes_without_limits(targets, tables)
    expanded = [
        KeyedTarget(key, own)
        for key, target in targets
        for own in _at_each_depth(target, tables, spec.protocol.depths)
    ]
    if len(expanded) > limits.EXPANDED_TARGETS:
        raise InputError(
            f"gives {len(expanded):,} targets, over the limit of {limits.EXPANDED_TARGETS:,}; use "
            "fewer properties, or ranges such as `depth: 0-100`",
            targets[0].key,
        )
    spec = with_expanded_targets(spec, expanded)
    _refuse_namesakes(keyed_targets(spec))
    return spec


def _is_in(tables: Sequence[BagTable], name: str) -> bool:
    """Whether any table has this property. An ambiguous name counts, and is reported later."""
    try:
        return any(table.lab.find(name) is not None for table in tables)
    except InputError:
        return True


def _with_results(targets: list[KeyedTarget], tables: Sequence[BagTable]) -> list[KeyedTarget]:
    """The targets, without the properties in a table of limits that the lab did not measure."""
    kept = []
    absent = []
    for key, target in targets:
        if target.path is None or _is_in(tables, str(target.column)):
            kept.append(KeyedTarget(key, target))
        else:
            absent.append(KeyedTarget(key, target))
    for table in tables:
        table.lab.warn_of_other_names(str(target.column) for _, target in kept if target.path)
    if not absent:
        return kept
    key, first = absent[0]
    names = listing((target.column for _, target in absent), _MOST_LISTED)
    if not any(target.path for _, target in kept):
        lab = tables[0].lab
        raise InputError(
            f"no property of {first.path} ({names}) has results; spell them as {lab.name} does: "
            f"{listing(lab.rows_by_analyte or lab.cells.header, _MOST_LISTED)}",
            f"{key}.from",
        )
    warn(
        "thresholds-without-results",
        f"These limits of {first.path} have no results, and so were not tested: {names}.",
        "If the lab did measure them, spell them as its table does.",
    )
    return kept


def _warn_of_analytes_without_limits(
    targets: list[KeyedTarget], tables: Sequence[BagTable]
) -> None:
    """Warn of analytes that no target covers. Only a long table says which texts are analytes."""
    if not any(target.path for _, target in targets):
        return
    others: dict[str, None] = {}
    for table in tables:
        wanted = set()
        for _, target in targets:
            with suppress(InputError):  # reading the results will say what is wrong
                wanted.add(table.lab.locate(str(target.column)).analyte)
        others |= dict.fromkeys(name for name in table.lab.rows_by_analyte if name not in wanted)
    if others:
        warn(
            "analytes-without-threshold",
            f"These analytes have no limit, and were not tested: {listing(others, _MOST_LISTED)}.",
        )


def _at_each_depth(target: Target, tables: Sequence[BagTable], planned: list[str]) -> list[Target]:
    """A target for each layer if its depth is `each`, spelt as in the protocol where possible."""
    if target.depth != EACH:
        return [target]
    written = {depth_of(text): text for text in planned}
    layers = _sampled_layers(str(target.column), tables) or list(written)
    if not layers:
        _refuse_single_depths(tables)
        if tables:
            warn(
                "depth-intervals-not-found",
                "No depth intervals are found in the results, so all are treated as from one "
                "depth.",
                "`depth: each` finds no layers. Write them as 0-50, and name their column with "
                "`depth`, or with `top` and `bottom`.",
                "target.depth",
            )
        return [target.model_copy(update={"depth": None})]
    targets = []
    for layer in layers:
        depth = written.get(layer) or layer.as_text().replace("–", "-").removesuffix(" cm")
        name = f"{target.name} {depth}" if target.name and len(layers) > 1 else target.name
        targets.append(target.model_copy(update={"depth": depth, "name": name}))
    return targets


def _refuse_single_depths(tables: Sequence[BagTable]) -> None:
    """Raise `InputError` if a table gives single depths in place of depth intervals.

    Their results would be averaged down each pit, and would give no volume.
    """
    for table in tables:
        cells = table.lab.cells
        columns = table.lab.columns
        _, place_of_row = np.unique(table.points.xy[table.bag_of_row], axis=0, return_inverse=True)
        for column in distinguishing_columns(cells, place_of_row.ravel(), columns.all("ignored")):
            if DEPTH.search(bare(cells.header[column])) and table.is_placed:
                raise InputError(
                    f'{table.name}: column "{cells.header[column]}" has depths that are not '
                    "ranges. Say which layers its samples stand for, by adding such as "
                    "`layers: [0-50, 50-100]` beside its path",
                    "samples",
                )


def _sampled_layers(name: str, tables: Sequence[BagTable]) -> list[Depth]:
    """The depth intervals in which a property was measured, from the top down."""
    layers: set[Depth | None] = set()
    for table in tables:
        with suppress(InputError):  # reading the results will say what is wrong
            located = table.lab.locate(name)
            cells = table.lab.cells.rows
            rows = table.lab.rows_of(located).tolist()
            # In a long table, a non-detect's result may be empty.
            rows = [row for row in rows if located.analyte or cells[row][located.column]]
            bags = np.unique(table.bag_of_row[rows]).tolist()
            layers |= {table.bags[bag].depth for bag in bags}
    return sorted(filter(None, layers))


def _refuse_namesakes(targets: list[KeyedTarget]) -> None:
    labels = set()
    for key, target in targets:
        if fold(target.label) in labels:
            raise InputError(
                f'two targets are called "{target.label}"; remove one, or give it a `name`', key
            )
        labels.add(fold(target.label))
