"""Warns of a copy of an earlier spec that lays new sites, where a revisit may have been meant."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import scipy

from sampler.campaign.planning.strategy import design_block
from sampler.core.arrays import Array
from sampler.core.search.spacing import nearest_distance, spaced
from sampler.errors import InputError
from sampler.files.coordinates.crs import reproject
from sampler.ledger.run import StoredRun, read_run
from sampler.messages import advise, muted
from sampler.results.plan import Placement
from sampler.spec.designs import DesignOptions
from sampler.spec.locations import log_path, out_folder
from sampler.spec.model import Spec, as_data, folder_of, is_zonal, sample_tables, source_of
from sampler.text import count

_SAME_PLACE = 1  # metres
_NOT_ABOUT_THE_LAYOUT = ("reserves", "prefix", "include")
_FEWEST_NODES = 4
_REGULAR_SHARE = 0.75  # of a grid's sites, whose nearest neighbour is one spacing away


def warn_of_moved_sites(placement: Placement) -> None:
    """Warn once if the plan repeats an earlier design, but not its sites."""
    spec = placement.spec
    options = placement.strategy.options
    if options.is_revisit or options.uses_results or is_zonal(spec):
        return
    if placement.has_own_results or log_path(spec).exists():  # it is too late to go back
        return
    earlier_sites = dict(_sites_of_like_runs(placement))
    moved = {name: _moved_count(placement, xy) for name, xy in earlier_sites.items()}
    if moved and all(moved.values()):
        name = next(iter(moved))
        advise(
            "earlier-sites-not-revisited",
            f"This design is like that of {name}, but does not return to "
            f"{count(moved[name], 'site')} of it. To sample the same places again, use "
            f"`design: {{method: revisit, campaign: {name}}}`. If you want new places, ignore "
            "this.",
        )
        return
    samples_xy = placement.survey.without_zonal_samples().samples.xy
    if _is_a_like_grid(placement, samples_xy):
        advise(
            "earlier-grid-not-revisited",
            "The existing samples form a grid of about this spacing, and the new sites lie "
            "elsewhere. To sample the same places again, use `design: {method: revisit}`. If you "
            "want new places, ignore this.",
        )


def _moved_count(placement: Placement, earlier_xy: Array) -> int:
    """How many of the earlier sites have no new site at their place."""
    return int(np.count_nonzero(nearest_distance(earlier_xy, placement.xy) > _SAME_PLACE))


def _sites_of_like_runs(placement: Placement) -> Iterator[tuple[str, Array]]:
    """The spec's name and the sites in this area, for each earlier run of a similar design."""
    survey = placement.survey
    layout = _layout(design_block(placement.spec))
    for name, run in _earlier_runs(placement.spec).items():
        if run.is_zonal:
            continue
        try:
            xy = reproject(run.sites.xy[: run.designed_count], run.crs, survey.crs)
        except InputError:  # a run of some other part of the world
            continue
        xy = xy[np.isfinite(xy).all(axis=1)]
        xy = xy[survey.locate(xy) >= 0]
        is_a_like_grid = run.design.is_systematic and _is_a_like_grid(placement, xy)
        if len(xy) and (is_a_like_grid or _layout(run.design) == layout):
            yield name, xy


def _layout(options: DesignOptions) -> dict[str, Any]:
    keys = as_data(options)
    return {key: value for key, value in keys.items() if key not in _NOT_ABOUT_THE_LAYOUT}


def _earlier_runs(spec: Spec) -> dict[str, StoredRun]:
    """The runs of the samples' campaigns, then those of the specs beside this one, by spec name.

    A run that this spec does not name may be a mere trial, so it must be a grid or have a log.
    """
    folder = folder_of(spec)
    named = [table.campaign for table in sample_tables(spec).values() if table.campaign]
    beside = [path.name for suffix in ("yaml", "yml") for path in folder.glob(f"*.{suffix}")]
    runs = {}
    # In a series such as 2024.yaml and 2025.yaml, the latest comes first.
    for name in dict.fromkeys([*reversed(named), *sorted(beside, reverse=True)]):
        path = folder / name
        if path.resolve() == source_of(spec).path.resolve():
            continue
        with suppress(InputError, OSError), muted():  # this run does not depend on that one
            run = read_run(out_folder(path, None))
            log = path.parent / (run.record.spec.get("field_log") or f"{path.stem}.log.csv")
            if name in named or run.design.is_systematic or log.exists():
                runs[name] = run
    return runs


def _is_a_like_grid(placement: Placement, xy: Array) -> bool:
    """Whether the plan is a grid, and most of these places in its area have the same spacing."""
    if not placement.strategy.options.is_systematic:
        return False
    survey = placement.survey
    cells = survey.locate(xy)
    xy = xy[cells >= 0]
    parts = [(xy, placement.spacing)]
    if survey.fields:
        fields = survey.field_of_cell[cells[cells >= 0]]
        parts = [
            (xy[fields == number], placement.spacing_in(number))
            for number in placement.rows_by_field
        ]
    is_regular = np.concatenate(
        [_are_a_spacing_apart(own_xy, spacing, survey.frame.spacing) for own_xy, spacing in parts]
    )
    return len(is_regular) >= _FEWEST_NODES and bool(is_regular.mean() >= _REGULAR_SHARE)


def _are_a_spacing_apart(xy: Array, spacing: float, cell_size: float) -> Array:
    """For each place, whether its nearest neighbour is about `spacing` metres away.

    Samples that lie close together, as those of several years do, count as one place.
    """
    tolerance = min(spacing / 10 + cell_size, spacing / 4)
    places = xy[spaced(xy, tolerance, xy[:0], len(xy))] if len(xy) else xy
    if len(places) < 2:
        return np.zeros(0, bool)
    distances, _ = scipy.spatial.cKDTree(places).query(places, k=2)
    return np.asarray(np.abs(distances[:, 1] - spacing) <= tolerance)
