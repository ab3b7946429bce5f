"""`check`: finds every fault in a spec and its files, without making a plan."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sampler.campaign.base_result import BaseResult
from sampler.campaign.context import SpecLike, attending_to, input_paths
from sampler.campaign.min_distance import check_min_distance, with_a_distance_that_fits
from sampler.campaign.planning.revisiting import with_earlier_sites
from sampler.campaign.planning.sample_size import with_its_size
from sampler.campaign.planning.strategy import strategy_of, survey_to_design_on
from sampler.campaign.spec_changes import tables_since_the_design
from sampler.designs.common.designing import check_design
from sampler.errors import Fault, Faults, InputError, SamplerError, UnmetError, blame, rekeyed
from sampler.export.tables import write_json
from sampler.field.routes.by_count import starting_point
from sampler.files.basemap.scenery import read_scenery
from sampler.files.logo import read_logo
from sampler.files.staging import staged
from sampler.files.tables.points import read_points
from sampler.ledger.loading import wanted_properties
from sampler.ledger.log.file import read_log
from sampler.ledger.round_selection import all_rounds
from sampler.ledger.run import has_run, read_run
from sampler.ledger.table_summary import TableSummary
from sampler.maps import fit_mapper
from sampler.maps.leakage import copies_of_the_target
from sampler.maps.zoning import ready_to_map
from sampler.measures import shown_in
from sampler.messages import about, advise, collecting
from sampler.model.soil_model import fit_model
from sampler.results.inventory import Inventory
from sampler.spec.loader import Draft, read_draft
from sampler.spec.locations import PathLike, log_path, out_folder
from sampler.spec.model import (
    Spec,
    folder_of,
    has_an_area,
    keyed_targets,
    kriging_is_asked_for,
    targets_of,
    with_design,
)
from sampler.spec.salvage import sound_sources, sound_target
from sampler.spec.sources import file_sources
from sampler.spec.target import Target
from sampler.survey.inputs import Inputs, read_controls
from sampler.survey.inspection import inspect_files
from sampler.survey.model import Survey

if TYPE_CHECKING:
    from sampler.reports.notebook import Preview

# If the survey cannot be read, the files of these blocks are still inspected, each on its own.
_BLOCKS_AFTER_THE_SURVEY = ("design", "substitute", "map", "compare")


class CheckResult(BaseResult):
    """What a sound spec's files hold. Nothing is on disk until `write` is called."""

    def __init__(self, inventory: Inventory) -> None:
        self._inventory = inventory
        super().__init__(inventory.spec, inventory.notices)

    @property
    def crs(self) -> Any:
        """The working CRS, as a `pyproj.CRS`."""
        return self._inventory.survey.crs

    @property
    def cells(self) -> int:
        """The number of cells in the area, or of places in `area.points`."""
        return self._inventory.survey.size

    @property
    def candidates(self) -> int:
        """The number of cells that can take a site."""
        return self._inventory.candidates

    @property
    def covariates(self) -> list[str]:
        """The names of the covariates that vary over the area."""
        return [variable.name for variable in self._inventory.survey.variables]

    @property
    def samples(self) -> int:
        """The number of existing samples."""
        return len(self._inventory.survey.samples)

    def write(self, dir: PathLike | None = None) -> Path:
        """Write `to_dict` as `check/check.json` in `dir`, and return the folder `check`."""
        spec = self._inventory.spec
        folder = out_folder(spec, dir) / "check"
        with staged(folder, input_paths(spec)) as staging:
            write_json(staging / "check.json", self._record())
        return folder

    def _record(self) -> dict[str, Any]:
        return self._inventory.record()

    def _headline(self) -> str:
        return "No fault was found in the spec or its files."

    def _preview(self) -> "Preview":
        from sampler.reports.notebook import of_inventory

        return of_inventory(self._inventory)


def check(spec_or_path: SpecLike) -> CheckResult:
    """Read a spec and all its files, and report their faults without making a plan.

    Raises `InputError` with every fault found, or `UnmetError` if the design cannot fit.
    """
    return CheckResult(take_inventory(spec_or_path))


def take_inventory(
    spec: SpecLike, overrides: Iterable[str] = (), out: PathLike | None = None
) -> Inventory:
    """What the spec's files hold. A faulty spec is reported together with its files' faults."""
    if isinstance(spec, Spec):
        return _inventory(spec, out)
    draft = read_draft(spec, overrides)
    if draft.faults:
        with shown_in(draft.spec.report.units), collecting():
            raise InputError.of(draft.located_faults(_faults_in_files(draft)))
    return _inventory(draft.spec, out)


def _faults_in_files(draft: Draft) -> list[Fault]:
    """The faults of each file on its own, and of all together if the area is still defined."""
    spec = draft.spec
    target = sound_target(draft)
    faults = Faults()
    faulty_blocks = {fault.key.partition(".")[0] for fault in draft.faults} | draft.broken
    is_area_known = faulty_blocks.isdisjoint({"covariates", "area"})
    if is_area_known:
        with faults.catch():
            inputs = _read(spec.model_copy(update={"target": target}), None)
            if faulty_blocks.isdisjoint({"samples", "target", "access", "design", "size"}):
                _check_design(inputs.spec, inputs)
    already_read = ("covariates.", "area.") if is_area_known else ()
    sources = sound_sources(draft)
    unread = {key: source for key, source in sources.items() if not key.startswith(already_read)}
    inspect_files(folder_of(spec), unread, target, faults)
    try:
        faults.raise_any()
    except SamplerError as error:
        return error.faults
    return []


def _inventory(spec: Spec, out: PathLike | None) -> Inventory:
    """The inventory of a valid spec. The faults of all its files and blocks are raised together."""
    with attending_to(spec) as notices:
        faults = Faults()
        inputs = None
        with faults.catch():
            inputs = _read(spec, out)
        if inputs is None:
            blocks = {key: getattr(spec, key) for key in _BLOCKS_AFTER_THE_SURVEY}
            inspect_files(folder_of(spec), file_sources(blocks), spec.target, faults)
        else:
            spec = inputs.spec
            with faults.catch():
                candidates = _check_design_and_room(spec, inputs, out)
            _check_other_blocks(spec, inputs, out, faults)
        controls = None
        with faults.catch():
            controls = read_controls(spec, out)
        with faults.catch("field_log"):
            read_log(log_path(spec))
        faults.raise_any()
    assert inputs is not None
    wanted = wanted_properties(targets_of(spec))
    read = inputs.ledger.tables | (controls.ledger.tables if controls else {})
    tables = [TableSummary.of(table, wanted) for table in read.values()]
    return Inventory(spec, inputs.survey, candidates, tables, notices)


def _read(spec: Spec, out: PathLike | None) -> Inputs:
    """The spec's inputs. Its own results are joined to its run, or set aside if it has none."""
    if spec.design is None or has_run(out_folder(spec, out)):
        return Inputs.after_the_design(spec, out, validation=True)
    inputs = Inputs.before_the_design(spec, validation=True)
    for lab in inputs.tables.set_aside:
        advise(
            "table-awaiting-run",
            f"{lab.name} has no coordinates, and can be joined by name once there is a run.",
        )
    return inputs


def _check_design(spec: Spec, inputs: Inputs) -> int:
    """Raise any fault of the design, and return the number of cells that can take a site."""
    survey = inputs.survey
    if spec.design is None or not has_an_area(spec):
        return int(survey.reachable.sum())
    spec, _ = with_its_size(spec, inputs)
    return check_design(strategy_of(spec), with_earlier_sites(spec, survey))


def _check_design_and_room(spec: Spec, inputs: Inputs, out: PathLike | None) -> int:
    """As `_check_design`, and also foresee a `min_distance` that leaves too little room."""
    if spec.design is None or not (spec.design.min_distance and has_an_area(spec)):
        return _check_design(spec, inputs)
    if _has_later_samples(spec, out):  # the sites are placed, and do not crowd one another out
        with suppress(UnmetError):
            return _check_design(spec, inputs)
        design = spec.design.model_copy(update={"min_distance": 0})
        return _check_design(with_design(spec, design), inputs)
    spec, _ = with_its_size(spec, inputs)
    strategy = strategy_of(spec)
    survey = inputs.survey
    try:
        candidates = check_design(strategy, survey_to_design_on(spec, survey))
    except UnmetError as error:
        raise with_a_distance_that_fits(error, spec, strategy, survey) from None
    check_min_distance(spec, strategy, survey)
    return candidates


def _has_later_samples(spec: Spec, out: PathLike | None) -> bool:
    """Whether there is a stored run, and `samples` holds results that came after it."""
    with suppress(InputError):
        return bool(tables_since_the_design(spec, read_run(out_folder(spec, out))))
    return False


def _check_target(spec: Spec, survey: Survey, target: Target, faults: Faults, key: str) -> None:
    """Fit what the design and the map would fit for one target."""
    with faults.catch(key), rekeyed("target", key):
        survey = survey.for_target(target)
        has_samples = len(survey.samples) > 0
        is_kriged = target.kind == "continuous" and kriging_is_asked_for(spec)
        if is_kriged and (has_samples or target.has_fixed_variogram):
            with faults.catch(key), rekeyed("target", key):
                fit_model(survey, target)
        if spec.map and target.column and has_samples:
            with blame("map"):
                fit_mapper(survey, target, spec.map, survey.samples)
            copies_of_the_target(spec, survey, target, spec.map)


def _check_rounds(spec: Spec, inputs: Inputs, faults: Faults) -> None:
    """Read each target's results as `estimate` would: site by site, and at every time."""
    ledger = inputs.ledger.grouped()
    for key, target in keyed_targets(spec):
        is_read_already = ledger is inputs.ledger and not inputs.rounds[target.label].time
        if not is_read_already:
            with (
                faults.catch(key),
                about(target.label if spec.targets else ""),
                rekeyed("target", key),
            ):
                all_rounds(ledger, target)


def _check_other_blocks(spec: Spec, inputs: Inputs, out: PathLike | None, faults: Faults) -> None:
    """Do the first step of each block that the spec has, and add what fails to `faults`."""
    survey = inputs.survey
    if spec.map and len(survey.samples):
        with faults.catch("map"):
            options, survey = ready_to_map(spec, inputs, out)
            spec = spec.model_copy(update={"map": options})
    for key, target in keyed_targets(spec):
        with about(target.label if spec.targets else ""):
            _check_target(spec, survey, target, faults, key)
    if spec.estimate or not has_an_area(spec):
        _check_rounds(spec, inputs, faults)
    if spec.compare:
        from sampler.campaign.comparison import prepare

        with faults.catch("compare"):
            prepare(spec, spec.compare, survey)
    with faults.catch("basemap"):
        read_scenery(spec.basemap, survey.folder, survey.crs, survey.bounds)
    if spec.report.logo:
        with faults.catch():
            read_logo(folder_of(spec), spec.report.logo)
    with faults.catch("route"):
        starting_point(survey, spec.route)
    if source := spec.substitute.candidates:
        with faults.catch("substitute.candidates"):
            survey.placed(read_points(survey.folder, source))
