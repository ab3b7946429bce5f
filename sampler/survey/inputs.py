"""Everything that a spec's files hold: the ledger of its samples, and the survey of its area."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from pyproj import CRS

from sampler.errors import Faults, blame
from sampler.ledger.bag_table import BagTable
from sampler.ledger.campaigns import stored_runs
from sampler.ledger.ledger import Ledger
from sampler.ledger.limit_tables import with_its_limits
from sampler.ledger.loading import (
    EarlierTableReader,
    LabTables,
    TableReader,
    control_sources,
    table_sources,
)
from sampler.ledger.recognition import with_their_draws
from sampler.ledger.round import Round
from sampler.ledger.round_selection import latest_round
from sampler.ledger.tables.entries import refuse_if_over
from sampler.ledger.target_expansion import with_a_target_for_each_layer
from sampler.spec import limits
from sampler.spec.locations import PathLike
from sampler.spec.model import Spec, folder_of, has_an_area, keyed_targets, targets_of
from sampler.survey import unplaced
from sampler.survey.build import SurveyBuilder
from sampler.survey.inspection import inspect_files
from sampler.survey.model import Survey


@dataclass(frozen=True)
class Inputs:
    """A spec with its survey and its ledger. The survey's samples are the ledger's sites.

    `rounds` has each target's round of results, by the target's label.

    `spec` has the targets that any table of limits or `depth: each` stands for. Each way to read
    them raises `InputError` with the faults of all the files at once.
    """

    spec: Spec
    survey: Survey
    ledger: Ledger
    tables: LabTables
    rounds: dict[str, Round] = field(default_factory=dict)

    @classmethod
    def before_the_design(
        cls,
        spec: Spec,
        *,
        validation: bool = False,
        strict: bool = True,
        for_run: Path | None = None,
    ) -> "Inputs":
        """Read each target's latest round, setting aside tables of this spec's own results.

        With `validation`, the map's independent points are read too. Without `strict`, a layer that
        seems to hold an undeclared no-data code gets a warning instead of an error. If they are
        read `for_run`, the folder of a stored run, any fetched layers are that run's.
        """
        reading = _Reading(spec, EarlierTableReader, None, validation, for_run)
        return reading.with_latest_rounds(reading.placed_tables(), strict)

    @classmethod
    def after_the_design(
        cls, spec: Spec, out: PathLike | None = None, *, validation: bool = False
    ) -> "Inputs":
        """Read each target's latest round. The spec's own results join its run in `out`."""
        reading = _Reading(spec, TableReader, out, validation)
        return reading.with_latest_rounds(reading.traced_tables(), strict=True)

    @classmethod
    def site_by_site(
        cls, spec: Spec, out: PathLike | None, reader: type[TableReader] = TableReader
    ) -> "Inputs":
        """Read the inputs for estimates, with each site's bags grouped and no round read yet."""
        reading = _Reading(spec, reader, out, validation=False)
        ledger = reading.ledger(reading.traced_tables(), are_grouped=True)
        return cls(reading.spec, reading.survey(ledger, strict=True), ledger, reading.tables)


def read_controls(spec: Spec, out: PathLike | None) -> Inputs | None:
    """The inputs for the control sites, if there are any.

    They lie outside the area, so their survey has no boundary or covariates.
    """
    sources = control_sources(spec)
    if not sources:
        return None
    faults = Faults()
    tables = TableReader(spec, out).read(sources, faults)
    faults.raise_any()
    placed, crs = unplaced.in_metres(tables.by_key)
    ledger = Ledger.of(placed, are_grouped=True)
    return Inputs(spec, unplaced.survey_of_samples(ledger, crs, folder_of(spec)), ledger, tables)


def read_survey(spec: Spec, *, validation: bool = False) -> Survey:
    """Read the spec's survey, with its samples and their latest values."""
    return Inputs.after_the_design(spec, validation=validation).survey


class _Reading:
    """One reading of a spec's files, which gathers each step's faults and goes on if it can."""

    def __init__(
        self,
        spec: Spec,
        reader: type[TableReader],
        out: PathLike | None,
        validation: bool,
        for_run: Path | None = None,
    ) -> None:
        spec = with_its_limits(spec)
        self._faults = Faults()
        self.tables = reader(spec, out).read(table_sources(spec, validation), self._faults)
        self.spec = spec
        if not self.tables.failed:
            self.spec = with_a_target_for_each_layer(spec, list(self.tables.by_key.values()))
        inspect_files(folder_of(spec), dict(self.tables.failed), spec.target, self._faults)
        self._builder = None
        if has_an_area(spec):
            keeps_layers = self.tables.has_own_results or for_run is not None
            run_folder = for_run or self.tables.run_folder
            self._builder = SurveyBuilder(spec, self._faults, run_folder, keeps_layers)
        self._crs: CRS | None = None
        self._are_placed = True

    def placed_tables(self) -> dict[str, BagTable]:
        """The tables in one CRS.

        If any table cannot be placed, all are returned as they were, so that the faults in their
        results are reported too.
        """
        tables = self.tables.by_key
        if self._builder is None:
            tables, self._crs = unplaced.in_metres(tables)
            return tables
        placed = {}
        for key, table in tables.items():
            with self._faults.catch(key):
                placed[key] = self._builder.placed(table)
        self._are_placed = len(placed) == len(tables)
        return placed if self._are_placed else tables

    def traced_tables(self) -> dict[str, BagTable]:
        return with_their_draws(self.placed_tables(), self.spec, self.tables.run_folder)

    def ledger(self, tables: dict[str, BagTable], are_grouped: bool) -> Ledger:
        return Ledger.of(tables, are_grouped, stored_runs(self.spec, self.tables.run_folder))

    def survey(self, ledger: Ledger, strict: bool) -> Survey:
        if self._builder is None:
            self._faults.raise_any()
            return unplaced.survey_of_samples(ledger, self._crs, folder_of(self.spec))
        return self._builder.build(ledger if self._are_placed else Ledger.of({}, False), strict)

    def with_latest_rounds(self, tables: dict[str, BagTable], strict: bool) -> Inputs:
        spec = self.spec
        for key, table in tables.items() if self._builder else ():
            with blame(key):
                refuse_if_over(table.points.table, limits.SAMPLES)
        targets = targets_of(spec)
        is_asked_for = any(target.depth or target.stock or target.time for target in targets)
        ledger = self.ledger(
            tables, is_asked_for or any(table.is_by_bag for table in tables.values())
        )
        rounds = {}
        for key, target in keyed_targets(spec):
            with self._faults.catch():
                rounds[target.label] = latest_round(ledger, key, target, bool(spec.target))
        results = {label: round.values for label, round in rounds.items()}
        survey = replace(self.survey(ledger, strict), results=results)
        if spec.target:
            survey = survey.for_target(spec.target)
        return Inputs(spec, survey, ledger, self.tables, rounds)
