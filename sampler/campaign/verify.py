"""`verify`: does the spec still give the stored sites, and if not, what has changed?"""

from pathlib import Path
from typing import Any

import numpy as np

from sampler.campaign.context import design_inputs, fetched_inputs, working_on
from sampler.campaign.design import make_design
from sampler.campaign.planning.naming import site_ids
from sampler.campaign.planning.sample_size import with_its_size
from sampler.campaign.spec_changes import changed_files, differences, sites_in
from sampler.core.arrays import Array
from sampler.errors import UnmetError
from sampler.files.coordinates.crs import WGS84, reproject
from sampler.files.staging import recover
from sampler.ledger.names import SiteName
from sampler.ledger.run import StoredRun, read_run
from sampler.messages import muted
from sampler.results.versions import versions
from sampler.spec.inputs import SampleTable
from sampler.spec.loader import load
from sampler.spec.locations import PathLike, out_folder
from sampler.spec.model import Spec, as_data, sample_tables
from sampler.spec.target import Target
from sampler.survey.inputs import Inputs
from sampler.survey.model import Survey
from sampler.text import count

_SHAPES_THE_DESIGN = (
    "seed",
    "covariates",
    "area",
    "samples",
    "target",
    "targets",
    "access",
    "design",
)
_SAME_PLACE = 0.25  # metres, in x and in y


def verify(path: PathLike, out: PathLike | None) -> dict[str, Any]:
    """Design again, and compare the sites with those of the stored run.

    The answer has whether they `match`, a `summary`, the `differing_sites` of the run, and in
    words the `changes` to the files and the spec.
    """
    folder = out_folder(Path(path), out)
    recover(folder)
    run = read_run(folder)
    spec = load(path, run.record.overrides)
    with working_on(spec), muted():
        spec, note = _before_the_results(spec, run)
        read = Inputs.before_the_design(spec, for_run=folder)
        survey = read.survey
        spec, _ = with_its_size(read.spec, read, out)
        inputs = design_inputs(spec) | fetched_inputs(spec)
        ids, xy = _design_again(spec, survey, run)
    differing_sites = _differing_sites(run, dict(zip(ids, xy, strict=True)))
    changes = _changes(run, spec, inputs)
    is_match = not differing_sites and len(ids) == len(run.sites.ids)
    if is_match:
        summary = f"The spec gives the stored {count(len(ids), 'site')}.{note}"
    else:
        summary = (
            f"The spec no longer gives the stored sites: it gives {len(ids):,}, and "
            f"{len(differing_sites):,} of the stored {len(run.sites.ids):,} are not among them."
        )
        changes = changes or _other_causes(run)
    return {
        "match": is_match,
        "summary": summary,
        "differing_sites": differing_sites,
        "changes": changes,
    }


def _before_the_results(spec: Spec, run: StoredRun) -> tuple[Spec, str]:
    """The spec without any table of this run's own results, which came after the design.

    With it comes a sentence for the summary, which is empty if there was no such table.
    """
    tables = list(sample_tables(spec).values())
    earlier_tables = [table for table in tables if not _holds_the_results(table, spec, run)]
    if len(earlier_tables) == len(tables):
        return spec, ""
    stored_spec = run.record.spec
    # `samples` takes the form that it had in the run, so that the form does not count as a change.
    samples: list[SampleTable] | SampleTable | None
    if isinstance(stored_spec["samples"], list) or len(earlier_tables) > 1:
        samples = earlier_tables
    elif earlier_tables:
        samples = earlier_tables[0]
    else:
        samples = None
    target = Target.model_validate(stored_spec["target"]) if stored_spec["target"] else None
    targets = [Target.model_validate(entry) for entry in stored_spec.get("targets", [])]
    earlier_spec = spec.model_copy(
        update={"samples": samples, "target": target, "targets": targets}
    )
    return earlier_spec, " Their own results, now under `samples`, were set aside."


def _holds_the_results(table: SampleTable, spec: Spec, run: StoredRun) -> bool:
    """Whether the run did not read this table, and it names only the run's sites or stand-ins."""
    if table.path in run.record.inputs or table.campaign or table.positions:
        return False
    sites = sites_in(table, spec)
    if sites is None:
        return True
    return {SiteName.of(site.name).designed for site in sites} <= set(run.sites.ids)


def _design_again(spec: Spec, survey: Survey, run: StoredRun) -> tuple[list[str], Array]:
    """The sites' names, and their positions in the run's CRS; none if the design cannot be met."""
    try:
        design = make_design(spec, survey)
        ids = site_ids(spec, survey, design)
        return ids, reproject(design.site_xy(survey), survey.crs, run.crs)
    except UnmetError:
        return [], np.empty((0, 2))


def _differing_sites(run: StoredRun, xy_now: dict[str, Array]) -> list[str]:
    """The stored sites that are now gone or elsewhere.

    Both pairs of coordinates are checked, since either may be what someone drives to.
    """
    lonlat = np.column_stack([run.sites.numbers("lon"), run.sites.numbers("lat")])
    from_lonlat = reproject(lonlat, WGS84, run.crs)
    differing = []
    for row, name in enumerate(run.sites.ids):
        both_pairs = np.array([run.sites.xy[row], from_lonlat[row]])
        is_same = name in xy_now and np.abs(both_pairs - xy_now[name]).max() < _SAME_PLACE
        if not is_same:
            differing.append(name)
    return differing


def _changes(run: StoredRun, spec: Spec, inputs: dict[str, str]) -> list[str]:
    """The files and the keys that differ from the run's. `inputs` has the files' digests now."""
    changes = list(changed_files(run, spec, inputs).values())
    spec_now = as_data(spec)
    for key in _SHAPES_THE_DESIGN:
        stored = run.record.spec.get(key, spec_now[key])
        changes += [found.text for found in differences(stored, spec_now[key], key)]
    return changes


def _other_causes(run: StoredRun) -> list[str]:
    """What could have moved the sites, when neither the files nor the spec have changed."""
    other_versions = [
        found.text for found in differences(run.record.versions, versions(), "version")
    ]
    if other_versions:
        return other_versions
    return ["no input has changed; sites.csv was edited, or made on another kind of processor"]
