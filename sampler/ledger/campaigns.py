"""Finds the stored runs that a spec's results may belong to: its own, and other specs'."""

from contextlib import suppress
from pathlib import Path

from sampler.errors import InputError
from sampler.files.staging import recover
from sampler.ledger.log.file import read_log
from sampler.ledger.progress import Progress
from sampler.ledger.run import StoredRun, has_run, read_run
from sampler.spec.inputs import SampleTable
from sampler.spec.loader import read_draft
from sampler.spec.locations import log_path, out_folder
from sampler.spec.model import Spec, folder_of, sample_tables, source_of


def names_another_spec(spec: Spec, source: SampleTable) -> bool:
    """Whether a table's `campaign` is some other spec than this one."""
    if source.campaign is None:
        return False
    return (folder_of(spec) / source.campaign).resolve() != source_of(spec).path.resolve()


def progress_of(spec: Spec, folder: Path) -> Progress:
    """The current state of the sites of the spec's run in this folder."""
    recover(folder)
    return Progress(read_run(folder), read_log(log_path(spec)))


def progress_of_another_spec(spec: Spec, name: str) -> Progress:
    """The current state of the sites of another spec, whose path `name` is relative to `spec`.

    Only its run and its field log are read, and not its layers.
    """
    other = read_draft(folder_of(spec) / name).spec
    folder = out_folder(other, None)
    if not has_run(folder):
        raise InputError(f"{name} has no run in {folder.name} beside it; put that folder back")
    return progress_of(other, folder)


def stored_runs(spec: Spec, folder: Path) -> list[StoredRun]:
    """The readable runs of the campaigns that the samples name, and the spec's own in `folder`."""
    campaigns = [table.campaign for table in sample_tables(spec).values() if table.campaign]
    folders = [*(out_folder(folder_of(spec) / name, None) for name in campaigns), folder]
    runs = []
    for each in dict.fromkeys(folders):
        with suppress(InputError):  # joining has reported any damage that matters
            if has_run(each):
                runs.append(read_run(each))
    return runs
