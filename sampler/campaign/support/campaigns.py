"""Finds the run whose bags a table of results is about: the spec's own, or another spec's."""

import re
from collections.abc import Collection
from pathlib import Path

from sampler.errors import InputError
from sampler.field.protocol.register import register_of
from sampler.files.staging import recover
from sampler.files.tables.table import TextTable
from sampler.ledger.log.file import read_log
from sampler.ledger.names import NameIndex
from sampler.ledger.progress import Progress
from sampler.ledger.run import has_run, read_run
from sampler.messages import note, warn
from sampler.spec.inputs import SampleTable
from sampler.spec.loader import read_draft
from sampler.spec.locations import PathLike, log_path, out_folder
from sampler.spec.model import Spec, folder_of, source_of
from sampler.survey.lab.joining import Register, holds_names
from sampler.survey.lab.tables import no_campaign


class Campaigns:
    """Gives a table's register. The spec's own run is in `out`, or else beside the spec."""

    def __init__(self, spec: Spec, out: PathLike | None = None) -> None:
        self._spec = spec
        self._own_folder = out_folder(spec, out)
        self._registers: dict[Path, Register] = {}

    def __call__(self, source: SampleTable, table: TextTable) -> Register | None:
        """Raises `InputError` if there is no such run."""
        if not self._is_own(source):
            name = str(source.campaign)
            return self._register(*_another_spec(self._spec, name), name)
        if self._spec.design is None and not has_run(self._own_folder):
            return no_campaign(source, table)
        if not has_run(self._own_folder):
            raise InputError(
                f"{table.name} has no coordinate columns among {table.headings}, and there "
                f"is no run in {self._own_folder.name} to join it to by name. Name the folder of "
                "that run with --out, its spec with `campaign`, or the coordinates with `x` and `y`"
            )
        return self._register(self._spec, self._own_folder, "this campaign")

    def _is_own(self, source: SampleTable) -> bool:
        if source.campaign is None:
            return True
        named = folder_of(self._spec) / source.campaign
        return named.resolve() == source_of(self._spec).path.resolve()

    def _register(self, spec: Spec, folder: Path, title: str) -> Register:
        if folder not in self._registers:
            self._registers[folder] = register_of(_progress(spec, folder), title)
        return self._registers[folder]


def _another_spec(spec: Spec, name: str) -> tuple[Spec, Path]:
    """With its run's folder. Only that and its log are needed, so its layers may be gone."""
    other = read_draft(folder_of(spec) / name).spec
    folder = out_folder(other, None)
    if not has_run(folder):
        raise InputError(f"{name} has no run in {folder.name} beside it; put that folder back")
    return other, folder


def _progress(spec: Spec, folder: Path) -> Progress:
    recover(folder)
    return Progress(read_run(folder), read_log(log_path(spec)))


def progress_of_another_spec(spec: Spec, name: str) -> Progress:
    """The sites of the campaign whose spec is at this path from `spec`, as they stand."""
    return _progress(*_another_spec(spec, name))


class EarlierCampaigns(Campaigns):
    """For designing. A campaign's own results came after its design, so they are `set_aside`."""

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self.set_aside: list[tuple[SampleTable, TextTable]] = []

    def __call__(self, source: SampleTable, table: TextTable) -> Register | None:
        """None for a table of the spec's own results."""
        if not self._is_own(source):
            return super().__call__(source, table)
        if self._spec.design is None or not self._may_be_own(source, table):
            return no_campaign(source, table)
        self.set_aside.append((source, table))
        return None

    def _may_be_own(self, source: SampleTable, table: TextTable) -> bool:
        """Otherwise it is likelier to be of old samples, whose coordinates were not found."""
        assert self._spec.design is not None
        if source.id or self._fits_the_stored_run(source, table):
            return True
        our_name = re.compile(rf"(?i){self._spec.design.prefix}\W*[0-9]+(\W*R?[0-9]*\W*[a-z])?")
        return any(our_name.fullmatch(text) for row in table.rows for text in row)

    def _fits_the_stored_run(self, source: SampleTable, table: TextTable) -> bool:
        register = super().__call__(source, table) if has_run(self._own_folder) else None
        return register is not None and holds_names(table, register.index)

    def say_what_was_set_aside(self, bag_names: Collection[str]) -> None:
        """It is a warning only for a table that does not seem to be of these bags after all."""
        index = NameIndex((name, 0) for name in bag_names)
        for _, table in self.set_aside:
            if holds_names(table, index) and not has_run(self._own_folder):
                warn(
                    f"{table.name} is taken for this campaign's results, although it is only now "
                    "being designed. If they are an earlier one's, name its spec with `campaign`."
                )
            elif holds_names(table, index):
                note(
                    f"{table.name} holds this campaign's results, so it does not shape the design."
                )
            else:
                warn(
                    f"{table.name} has no coordinates, so it is taken for this campaign's results "
                    "and does not shape the design. If it is of earlier samples, give it `x` and "
                    "`y`, `positions` or `campaign`."
                )
