"""Warnings of what an earlier step of the campaign knew, and this spec overlooks."""

from pathlib import Path

import numpy as np

from sampler.core.arrays import Array
from sampler.core.search.spacing import nearest_distance
from sampler.errors import InputError
from sampler.files.coordinates.crs import reproject
from sampler.ledger.campaigns import progress_of_another_spec
from sampler.ledger.run import read_run
from sampler.messages import warn
from sampler.spec.model import Spec, folder_of, sample_tables, source_of
from sampler.survey.model import Survey
from sampler.text import listing

_BESIDE = 2  # cells


def warn_of_closed_ground(spec: Spec, survey: Survey, ids: list[str], xy: Array) -> None:
    """Warn of new sites at or beside places that earlier campaigns found inaccessible."""
    own_path = source_of(spec).path.resolve()
    names = {table.campaign for table in sample_tables(spec).values() if table.campaign}
    for name in sorted(names):
        if (folder_of(spec) / name).resolve() == own_path:
            continue
        try:
            progress = progress_of_another_spec(spec, name)
        except InputError:  # where the samples needed that run, reading them has said so
            continue
        closed = [site.xy for site in progress.sites.values() if site.status == "inaccessible"]
        if not closed:
            continue
        closed_xy = reproject(np.array(closed), progress.run.crs, survey.crs)
        near = np.flatnonzero(nearest_distance(xy, closed_xy) <= _BESIDE * survey.frame.spacing)
        if len(near):
            warn(
                "previously-inaccessible-ground",
                f"These sites lie at or beside places that {name} found inaccessible: "
                f"{listing(ids[site] for site in near)}.",
                "If that ground is still closed, add it to `area.exclude` or to `access`.",
                "area.exclude",
            )


def warn_of_dropped_samples(spec: Spec, run_folder: Path) -> None:
    """Warn of tables of samples that the run used, which still exist but have left the spec."""
    folder = folder_of(spec)
    named_now = {(folder / table.path).resolve() for table in sample_tables(spec).values()}
    dropped = [
        name
        for name in _tables_of_the_run(run_folder)
        if (folder / name).exists() and (folder / name).resolve() not in named_now
    ]
    if dropped:
        warn(
            "earlier-samples-omitted",
            f"The maps do not use {listing(dropped)}, whose samples were taken into account when "
            "the sites were designed.",
            f"At that time `samples` named {listing(dropped)}, and now it does not. To map with "
            "those results too, make it a list of all the files.",
            "samples",
        )


def _tables_of_the_run(folder: Path) -> list[str]:
    """The paths of the stored run's tables of samples; empty if there is no readable run."""
    try:
        return read_run(folder).record.sample_paths
    except InputError:
        return []
