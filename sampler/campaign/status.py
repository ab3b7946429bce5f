"""`status`: how far the field work has come."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sampler.campaign.base_result import BaseResult
from sampler.campaign.context import SpecLike, input_paths
from sampler.campaign.fieldwork import FieldWork
from sampler.campaign.spec_changes import changes_since
from sampler.export.status_files import write_status
from sampler.export.tables import as_columns
from sampler.ledger.log.offsets import warn_of_far_samples
from sampler.ledger.log.waiting import warn_of_waiting
from sampler.measures import shown_in
from sampler.messages import advise, collecting
from sampler.results.status import FieldStatus, SpecChanges
from sampler.spec.locations import PathLike

if TYPE_CHECKING:
    from sampler.reports.notebook import Preview

_MOST_CHANGES_SHOWN = 12


class StatusResult(BaseResult):
    """The present state of the sites. Nothing is on disk until `write` is called."""

    def __init__(self, field_status: FieldStatus) -> None:
        self._status = field_status
        super().__init__(field_status.spec, field_status.notices)

    @property
    def counts(self) -> dict[str, int]:
        """How many sites are planned, collected, pending, inaccessible and substituted."""
        return self._status.progress.counts()

    @property
    def spec_changes(self) -> dict[str, list[str]]:
        """The `keys` and input `files` that differ from the stored run's, and its `overrides`.

        All three lists are empty while the spec describes the run.
        """
        return self._status.spec_changes.record()

    @cached_property
    def sites(self) -> Any:
        """The sites and substitutes: a GeoDataFrame with the columns of `status/sites.csv`."""
        from sampler.export.gis import point_frame

        rows = self._status.rows
        frame = point_frame(as_columns(rows, list(rows[0])), self._status.progress.run.crs)
        if "weight" in frame:  # it comes from `sites.csv` as text
            return frame.assign(weight=[float(text or "nan") for text in frame["weight"]])
        return frame

    def write(self, dir: PathLike | None = None) -> Path:
        """Write the sites and the lab's sheet to `status` in `dir`, and return that folder.

        The default is the folder of the run.
        """
        return save_status(self._status, dir)["lab_sheet"].parent

    def _record(self) -> dict[str, Any]:
        return self._status.record()

    def _headline(self) -> str:
        return self._status.in_words()

    def _preview(self) -> "Preview":
        from sampler.reports.notebook import of_status

        return of_status(self._status)


def status(spec_or_path: SpecLike, *, out: PathLike | None = None) -> StatusResult:
    """Report the progress of the stored run, which is in `out` or else beside the spec.

    It warns if the spec no longer describes that run. Raises `InputError` if there is no run, or if
    the log does not fit it.
    """
    return StatusResult(read_status(spec_or_path, out))


def read_status(spec: SpecLike, out: PathLike | None) -> FieldStatus:
    """Read the stored run in `out` with its field log, and compare the spec with the run's."""
    with collecting() as notices:
        work = FieldWork(spec, out)
        with shown_in(work.spec.report.units):
            progress = work.progress()
            work.warn_of_many(progress.counts()["substituted"])
            for conflict in progress.conflicts.values():
                advise("conflicting-visits", conflict.in_words())
            warn_of_far_samples(progress)
            warn_of_waiting(work.log, progress)
            changes = changes_since(work.run, spec, work.spec)
            _tell_of_changes(changes)
    return FieldStatus(work.spec, progress, notices, changes)


def _tell_of_changes(changes: SpecChanges) -> None:
    if clauses := [*changes.keys.values(), *changes.files.values()]:
        shown = clauses[:_MOST_CHANGES_SHOWN]
        if unshown := len(clauses) - len(shown):
            shown.append(f"and {unshown:,} more")
        advise(
            "spec-changed",
            f"The spec no longer describes the stored run: {'; '.join(shown)}. The campaign goes "
            "on with its stored sites. `sampler verify` says whether the spec still gives them.",
        )
    if changes.overrides:
        options = " ".join(f"--set {override}" for override in changes.overrides)
        advise(
            "run-with-overrides",
            f"The stored run was made with `{options}`, so the spec alone does not describe it. "
            "The campaign goes on with its stored sites. To make them again, repeat those options "
            "or write them into the spec.",
        )


def save_status(field_status: FieldStatus, out: PathLike | None) -> dict[str, Path]:
    """Write the folder `status`, and return the paths of its `lab_sheet` and any `lab_order`."""
    folder = Path(out or field_status.progress.run.folder) / "status"
    with collecting(field_status.notices), shown_in(field_status.spec.report.units):
        return write_status(field_status, folder, input_paths(field_status.spec))
