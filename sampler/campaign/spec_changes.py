"""How a spec and its input files differ from those that a stored run was made from."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from sampler.campaign.context import SpecLike
from sampler.errors import InputError
from sampler.files.paths import changed_tiles, fingerprints
from sampler.ledger.bag_table import BagTable
from sampler.ledger.limit_tables import with_its_limits
from sampler.ledger.loading import wanted_properties
from sampler.ledger.names import SiteName, name_key
from sampler.ledger.records import Site
from sampler.ledger.run import StoredRun
from sampler.ledger.tables.lab_table import LabTable
from sampler.ledger.tables.non_samples import samples_only
from sampler.messages import muted
from sampler.results.status import SpecChanges
from sampler.spec.inputs import SampleTable
from sampler.spec.loader import load
from sampler.spec.model import Spec, as_data, folder_of, sample_tables, targets_of
from sampler.text import listing

_SHAPES_THE_CARDS = ("seed", "covariates", "area", "access", "design", "protocol", "route")
# Field work reads the first afresh, and the second changes no site.
_NOT_STORED_ON_THE_CARDS = ("protocol.record", "size.price")
# Earlier releases stored these values for keys that now have no default.
_FORMER_DEFAULTS = {"route.sites_per_day": 12}


class Difference(NamedTuple):
    """A dotted `key` whose value differs, and a clause that says how."""

    key: str
    text: str


def differences(before: Any, after: Any, key: str) -> Iterator[Difference]:
    """The differences between two values. Blocks with the same method are compared key by key.

    Keys that the stored run does not know came with a later release, and are not changes. But
    under `covariates` the keys are the user's own, so a new one counts, and so does their order.
    """
    are_blocks = isinstance(before, dict) and isinstance(after, dict)
    if are_blocks and before.get("method") == after.get("method"):
        names = list(before)
        if key == "covariates":
            names += [name for name in after if name not in before]
            if before.keys() == after.keys() and list(before) != list(after):
                yield Difference(key, "covariates are in another order")
        for name in names:
            yield from differences(before.get(name), after.get(name), f"{key}.{name}")
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for number, (old, new) in enumerate(zip(before, after, strict=True)):
            yield from differences(old, new, f"{key}.{number}")
    elif before != after and not (after is None and before == _FORMER_DEFAULTS.get(key)):
        yield Difference(key, f"{key} was {_in_brief(before)} and is now {_in_brief(after)}")


def _in_brief(value: Any) -> str:
    if isinstance(value, dict):
        return str(value.get("method") or value.get("path") or "set")
    return "absent" if value is None else str(value)[:80]


def changed_files(run: StoredRun, spec: Spec, digests: dict[str, str]) -> dict[str, str]:
    """A clause on each file that differs from the run's, by its name. `digests` are today's."""
    stored = run.record.inputs
    changes = {
        name: f"the file {name} has changed"
        for name, digest in digests.items()
        if name in stored and stored[name] != digest
    }
    tiles = changed_tiles(folder_of(spec), [spec.covariates, spec.access], stored)
    return changes | {name: f"the tile {name} is {state}" for name, state in tiles.items()}


def sites_in(table: SampleTable, spec: Spec) -> list[Site] | None:
    """The site of each bag in a table of samples; None if the table has no coordinates."""
    wanted = wanted_properties(targets_of(with_its_limits(spec)))
    lab = LabTable.read(folder_of(spec), table, wanted)
    if not lab.has_positions:
        return None
    bags = BagTable.standing_alone(samples_only(lab, lambda name: False), wanted_depths=[]).bags
    return [bag.site for bag in bags]


def tables_since_the_design(spec: Spec, run: StoredRun) -> list[SampleTable]:
    """The tables of samples that the campaign has gained, which did not shape its design."""
    with muted():
        return [table for table in sample_tables(spec).values() if _is_progress(table, spec, run)]


def _is_progress(table: SampleTable, spec: Spec, run: StoredRun) -> bool:
    """Whether a table holds the run's own results, or those of control sites or a later round.

    A new table that cannot be read, or whose samples have no names, gets the benefit of the doubt.
    """
    is_new = table.path not in run.record.sample_paths
    if table.campaign or table.positions or table.role:
        return is_new
    try:
        sites = sites_in(table, spec)
    except InputError:
        return is_new
    if sites is None:  # a run sets such a table aside, even if it was already named
        return True
    names = {name_key(SiteName.of(site.name).designed) for site in sites if site.is_named}
    own_names = {name_key(name) for bag in run.bags() for name in (bag.site_id, bag.bag_id)}
    return is_new and (not names or not names.isdisjoint(own_names))


def changes_since(run: StoredRun, given: SpecLike, spec: Spec) -> SpecChanges:
    """What has changed in all that shaped the run's sites, bags and days.

    `spec` is the `given` spec as field work reads it: a file or a dict with the run's `--set`
    options, and a loaded spec as it is.
    """
    overrides = run.record.overrides
    as_written: Spec | None = spec
    if overrides and isinstance(given, Spec):
        with suppress(InputError):
            spec = load(given, overrides)
    elif overrides:
        as_written = _without_overrides(given)
    progress = tables_since_the_design(spec, run)
    keys = _changed_keys(run, spec, progress)
    earlier_tables = [table for table in sample_tables(spec).values() if table not in progress]
    blocks = [spec.covariates, spec.area, spec.access, spec.design, earlier_tables]
    files = changed_files(run, spec, fingerprints(folder_of(spec), blocks))
    overrides_matter = as_written is None or (
        as_written is not spec and _changed_keys(run, as_written, progress) != keys
    )
    return SpecChanges(keys, files, overrides if overrides_matter else [])


def _without_overrides(given: SpecLike) -> Spec | None:
    """The spec as written; None if it is incomplete, or was piped in and cannot be read again."""
    if isinstance(given, str | os.PathLike) and not Path(given).is_file():
        return None
    try:
        return load(given)
    except InputError:
        return None


def _changed_keys(run: StoredRun, spec: Spec, progress: list[SampleTable]) -> dict[str, str]:
    """A clause on each key that differs from the run's, by the key."""
    before = dict(run.record.spec)
    after = as_data(spec)
    keys = list(_SHAPES_THE_CARDS)
    if run.design.uses_results and not progress:  # with results, targets are added for the maps
        keys += ["target", "targets"]
    if spec.design and spec.design.is_auto and run.record.size:  # the run stored the answer
        answer = {key: before["design"][key] for key in ("n", "spacing") if key in before["design"]}
        after["design"] |= answer
        keys.append("size")
    stated = spec.model_dump(mode="json", by_alias=True, exclude_defaults=True, warnings=False)
    found = list(_changed_tables(run, spec, progress))
    for key in keys:
        if key in before or key in stated:
            stored = _with_keys_of(stated.get(key), before.get(key, {}))
            found += differences(stored, after[key], key)
    return {key: text for key, text in found if not key.startswith(_NOT_STORED_ON_THE_CARDS)}


def _with_keys_of(stated: Any, stored: Any) -> Any:
    """A stored block, with None for each key of a later release that the user has now set."""
    if not (isinstance(stated, dict) and isinstance(stored, dict)):
        return stored
    return stored | {name: _with_keys_of(own, stored.get(name)) for name, own in stated.items()}


def _changed_tables(
    run: StoredRun, spec: Spec, progress: list[SampleTable]
) -> Iterator[Difference]:
    """The changes to the earlier samples. Tables are matched by path, since the list may grow."""
    written = run.record.spec.get("samples") or []
    listed = written if isinstance(written, list) else [written]
    stored = {table["path"]: table for table in listed}
    tables = sample_tables(spec)
    named = {table.path for table in tables.values()}
    dropped = [path for path in stored if path not in named]
    added = []
    for key, table in tables.items():
        if table in progress:
            continue
        if table.path not in stored:
            added.append(table.path)
        elif sum(other["path"] == table.path for other in listed) == 1:
            yield from differences(stored[table.path], as_data(table), key)
    clauses = [f"no longer names {listing(dropped)}"] if dropped else []
    clauses += [f"now names {listing(added)}"] if added else []
    if clauses:
        yield Difference("samples", f"samples {' and '.join(clauses)}")
