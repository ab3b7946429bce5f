"""Reads the spec's tables of samples: each with its own coordinates, or joined by name."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from sampler.errors import Faults, InputError, argument
from sampler.ledger.bag_table import BagTable
from sampler.ledger.campaigns import names_another_spec, progress_of, progress_of_another_spec
from sampler.ledger.joining import holds_names, join, warn_of_missing_results
from sampler.ledger.names import NameIndex, could_be_ours
from sampler.ledger.register import Register
from sampler.ledger.run import has_run
from sampler.ledger.tables.lab_table import LabTable
from sampler.ledger.tables.non_samples import (
    samples_only,
    warn_of_doubtful_rows,
    warn_of_unknown_types,
)
from sampler.messages import advise, note, pass_on, warn, withheld
from sampler.spec.inputs import Points, SampleTable
from sampler.spec.locations import PathLike, out_folder
from sampler.spec.model import Spec, folder_of, has_an_area, sample_tables, targets_of
from sampler.spec.target import Target

VALIDATION_KEY = "map.validation"


@dataclass
class LabTables:
    """The tables that could be read, under their keys in the spec, and the sources that `failed`.

    The spec's own run is in `run_folder`. Tables of that run's results are `set_aside` when
    designing, because they came after the design.
    """

    run_folder: Path
    by_key: dict[str, BagTable] = field(default_factory=dict)
    failed: dict[str, SampleTable] = field(default_factory=dict)
    set_aside: list[LabTable] = field(default_factory=list)
    has_own_results: bool = False

    def say_what_was_set_aside(self, bag_names: Collection[str]) -> None:
        """Note each table that was set aside; or warn, if it may not hold this run's results."""
        index = NameIndex((name, 0) for name in bag_names)
        for lab in self.set_aside:
            if not holds_names(lab.cells, index):
                warn(
                    "table-without-coordinates-unused",
                    f"{lab.name} has no coordinates, so it is taken for this campaign's results "
                    "and does not shape the design.",
                    "If it is of earlier samples, give it `x` and `y`, `positions` or `campaign`.",
                    "samples.positions",
                )
            elif has_run(self.run_folder):
                note(f"{lab.name} holds this campaign's results, so it does not shape the design.")
            else:
                advise(
                    "results-before-design",
                    f"{lab.name} is taken for this campaign's results, although the campaign is "
                    "only now being designed. It does not shape the design. "
                    "If the results are from an earlier campaign, name its spec with `campaign`.",
                    "samples.campaign",
                )


def table_sources(spec: Spec, with_validation: bool) -> dict[str, SampleTable]:
    """The tables of samples under their keys, and then any of the map's validation points."""
    sources = {key: own for key, own in sample_tables(spec).items() if own.role != "control"}
    if with_validation and spec.map and isinstance(spec.map.validation, Points):
        sources[VALIDATION_KEY] = as_samples(spec.map.validation)
    return sources


def control_sources(spec: Spec) -> dict[str, SampleTable]:
    """The tables of control sites, which lie outside the area and serve only a net change."""
    return {key: source for key, source in sample_tables(spec).items() if source.role == "control"}


def as_samples(source: Points) -> SampleTable:
    """The spec's block for a table of points, converted to a block for a table of samples."""
    return SampleTable.model_validate(source.model_dump())


def wanted_properties(targets: Iterable[Target]) -> list[str]:
    """The columns or analytes that these targets are worked out from."""
    return list(dict.fromkeys(name for target in targets for name in target.columns))


class TableReader:
    """Reads tables, and joins any that need it to their campaign. The spec's run is in `out`."""

    def __init__(self, spec: Spec, out: PathLike | None) -> None:
        self._spec = spec
        self._folder = folder_of(spec)
        targets = targets_of(spec)
        self._wanted = wanted_properties(targets)
        self._wanted_depths = [target.depth for target in targets if target.depth and target.layer]
        self._tables = LabTables(out_folder(spec, out))
        self._registers: dict[str, Register] = {}
        self._answered: dict[str, tuple[Register, set[int]]] = {}

    def read(self, sources: dict[str, SampleTable], faults: Faults) -> LabTables:
        """Read all the tables, adding any errors to `faults`.

        Several tables may share one register, so missing results are listed after the last.
        """
        tables = self._tables
        for key, source in sources.items():
            tables.failed[key] = source
            with faults.catch(key):
                if table := self._read(source):
                    tables.by_key[key] = (
                        table.with_role(source.role) if source.role else table.with_stated_roles()
                    )
                del tables.failed[key]
        for register, named_rows in self._answered.values():
            warn_of_missing_results(register, named_rows)
        return tables

    def _read(self, source: SampleTable) -> BagTable | None:
        with withheld() as notices:  # they do not matter if the table is set aside
            lab = LabTable.read(self._folder, source, self._wanted)
        self._tables.has_own_results |= self._is_of_its_own_run(lab)
        if self._sets_aside(lab):
            self._tables.set_aside.append(lab)
            return None
        register = self._register_for(lab)
        for notice in notices:
            pass_on(notice)
        if register is None:
            return self._standing_alone(lab)
        lab = samples_only(lab, is_known=lambda name: bool(register.index.names_like(name)))
        warn_of_unknown_types(lab)
        table, named_rows = join(lab, register, self._wanted_depths)
        self._answered.setdefault(register.title, (register, set()))[1].update(named_rows)
        return table

    def _standing_alone(self, lab: LabTable) -> BagTable:
        lab = samples_only(lab, is_known=lambda name: False)
        warn_of_unknown_types(lab)
        if not lab.has_positions:
            warn_of_doubtful_rows(lab)
        return BagTable.standing_alone(lab, self._wanted_depths)

    def _sets_aside(self, lab: LabTable) -> bool:
        return False

    def _is_of_its_own_run(self, lab: LabTable) -> bool:
        """Whether the table must be joined to the spec's own run to get its positions.

        Without an area or a design, a table needs no positions at all.
        """
        source = lab.source
        if lab.geometry or source.positions or names_another_spec(self._spec, source):
            return False
        has_ground = has_an_area(self._spec) or self._spec.design is not None
        needs_places = has_ground and source.role != "control"
        return bool(source.campaign) or (needs_places and not lab.has_positions)

    def _register_for(self, lab: LabTable) -> Register | None:
        source = lab.source
        if self._is_of_its_own_run(lab):
            return self._own_register(lab)
        if lab.geometry:
            return None
        if source.positions:
            return self._positions(source.positions)
        if source.campaign and source.campaign not in self._registers:
            progress = progress_of_another_spec(self._spec, source.campaign)
            self._registers[source.campaign] = Register.from_run(progress, source.campaign)
        return self._registers[source.campaign] if source.campaign else None

    def _own_register(self, lab: LabTable) -> Register:
        folder = self._tables.run_folder
        if not has_run(folder):
            if self._spec.design is None:
                raise _no_coordinates(lab)
            raise InputError(
                f"{lab.name} has no coordinate columns among {lab.cells.headings}, and there "
                f"is no run in {folder.name} to join it to by name. Name the folder of "
                f"that run with {argument('out')}, its spec with `campaign`, or the coordinates "
                "with `x` and `y`"
            )
        if "" not in self._registers:
            self._registers[""] = Register.from_run(
                progress_of(self._spec, folder), "this campaign"
            )
        return self._registers[""]

    def _positions(self, source: Points) -> Register:
        lab = LabTable.read(self._folder, as_samples(source), wanted=[], is_of_positions=True)
        if not lab.has_positions:
            raise InputError(
                f"{lab.name}: no coordinate columns among {lab.cells.headings}; name them with "
                "`x` and `y`"
            )
        return Register.from_positions(BagTable.standing_alone(lab, wanted_depths=[]))


class EarlierTableReader(TableReader):
    """The reader used when designing. It sets aside the tables that hold the spec's own results."""

    def _sets_aside(self, lab: LabTable) -> bool:
        if not self._is_of_its_own_run(lab):
            return False
        if not self._may_be_own(lab):  # more likely earlier samples that lack coordinates
            raise _no_coordinates(lab)
        return True

    def _may_be_own(self, lab: LabTable) -> bool:
        design = self._spec.design
        if design is None:
            return False
        cells = lab.cells
        if lab.source.id and not cells.origins:
            return True
        if has_run(self._tables.run_folder) and holds_names(cells, self._own_register(lab).index):
            return True
        texts = (text for column in range(len(cells.header)) for text in cells.distinct(column))
        return any(could_be_ours(text, design.prefix) for text in texts)


def _no_coordinates(lab: LabTable) -> InputError:
    return InputError(
        f"{lab.name}: no coordinate columns among {lab.cells.headings}; name them with "
        "`x` and `y`, or join the table by name with `positions` or `campaign`"
    )
