"""`run`: from a spec to sites."""

from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sampler.campaign.base_result import BaseResult
from sampler.campaign.context import (
    SpecLike,
    as_spec,
    design_inputs,
    fetched_inputs,
    input_paths,
    timed,
    working_on,
)
from sampler.campaign.planning.assessment import assess
from sampler.campaign.planning.earlier_rounds import warn_of_closed_ground
from sampler.campaign.planning.moved_sites import warn_of_moved_sites
from sampler.campaign.planning.naming import site_ids
from sampler.campaign.planning.preparation import prepare_for_the_field
from sampler.campaign.planning.printed_cards import with_printed_cards
from sampler.campaign.planning.sample_size import sizing_of, with_its_size
from sampler.campaign.planning.strategy import design_block, strategy_of, survey_to_design_on
from sampler.core.arrays import stream
from sampler.core.compute.parallel import alongside
from sampler.designs.common.designing import design_sites
from sampler.designs.common.strategy import Design
from sampler.errors import InputError
from sampler.export.gis import point_frame
from sampler.export.rasters import write_layers
from sampler.export.run_files import write_run_files
from sampler.export.tables import write_json
from sampler.files.basemap.scenery import read_scenery
from sampler.files.staging import staged
from sampler.messages import step
from sampler.model.review import worst_crosschecks
from sampler.notices import caveats
from sampler.results.plan import Placement, Plan
from sampler.results.run_record import run_record
from sampler.spec.locations import PathLike, out_folder
from sampler.spec.model import Spec, has_an_area
from sampler.spec.rules import NO_AREA
from sampler.survey.inputs import Inputs
from sampler.survey.model import Survey

if TYPE_CHECKING:
    from sampler.reports.notebook import Preview


class Result(BaseResult):
    """A finished design. Nothing is on disk until `write` is called."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        super().__init__(plan.spec, plan.notices)

    @cached_property
    def sites(self) -> Any:
        """The new sites: a GeoDataFrame with the columns of `sites.csv`."""
        return point_frame(self._plan.columns, self._plan.survey.crs)

    @property
    def metrics(self) -> dict[str, float]:
        """The design metrics, over existing and new sites together."""
        return dict(self._plan.assessment.metrics)

    @property
    def crosscheck(self) -> dict[str, dict[str, Any]]:
        """For each engine in the spec's `crosscheck`: its `status` and its largest differences."""
        return worst_crosschecks(kriged.review for kriged in self._plan.assessment.kriged)

    def write(self, dir: PathLike | None = None) -> Path:
        """Write the site files, rasters, `run.json` and reports, and return their folder.

        The default is `<spec stem>.out` beside the spec.
        """
        self._plan, folder = save_plan(self._plan, dir)
        return folder

    def _record(self) -> dict[str, Any]:
        return run_record(self._plan).as_data()

    def _headline(self) -> str:
        return self._plan.in_words()

    def _preview(self) -> "Preview":
        from sampler.reports.notebook import of_plan

        return of_plan(self._plan)


def save_plan(plan: Plan, out: PathLike | None) -> tuple[Plan, Path]:
    """Write all of a run's files. Returns the plan, with any printed cards, and the folder."""
    folder = out_folder(plan.spec, out)
    with (
        working_on(plan.spec, plan.notices),
        staged(folder, input_paths(plan.spec)) as staging,
    ):
        plan = with_printed_cards(plan, folder)
        write_rasters = partial(write_layers, staging / "rasters", plan.survey, plan.layers)
        with timed(plan.timings, "write"), alongside(write_rasters):
            if plan.spec.report.formats:
                _write_with_documents(plan, staging)
            else:
                write_run_files(plan, staging)
            step("Writing rasters")
        write_json(staging / "run.json", run_record(plan).as_data())
    return plan, folder


def _write_with_documents(plan: Plan, folder: Path) -> None:
    """The site files, the report and the field sheets."""
    from sampler.reports.design_report import design_report
    from sampler.reports.field_sheets import write_field_sheets
    from sampler.reports.renderer import Renderer

    renderer = Renderer(plan.spec, plan.survey, [*plan.ids, *caveats(plan.notices)], plan.scenery)
    with renderer.typesetting_alongside():
        # The sheets come first, for their warnings of tiles, and because they take longest.
        write_field_sheets(plan, renderer, folder / "field-sheets")
        renderer.report(design_report(plan), folder / "report")
        write_run_files(plan, folder)


def make_design(spec: Spec, survey: Survey) -> Design:
    """Place the sites by the spec's method and seed, without assessing them."""
    step("Designing")
    strategy = strategy_of(spec)
    return design_sites(strategy, survey_to_design_on(spec, survey), stream(spec.seed, "design"))


def run(spec_or_path: SpecLike) -> Result:
    """Design the sites of a spec, or of the spec file at a path.

    Raises `InputError` for a fault in the spec or its files, and `UnmetError` if its thresholds or
    constraints cannot be met.
    """
    return Result(make_plan(as_spec(spec_or_path)))


def make_plan(spec: Spec) -> Plan:
    """Design the sites, assess them and prepare them for the field; and write nothing."""
    timings: dict[str, float] = {}
    with working_on(spec) as notices:
        design_block(spec)
        if not has_an_area(spec):
            raise InputError.of([NO_AREA])
        with timed(timings, "read"), alongside(lambda: design_inputs(spec)) as digests:
            inputs = Inputs.before_the_design(spec)
            survey = inputs.survey
            scenery = read_scenery(spec.basemap, survey.folder, survey.crs, survey.bounds)
        with timed(timings, "design"):
            spec, size_answer = with_its_size(inputs.spec, inputs)
            design = make_design(spec, survey)
        with timed(timings, "assess"):
            placement = Placement(
                spec=spec,
                survey=survey,
                strategy=strategy_of(spec),
                design=design,
                ids=site_ids(spec, survey, design),
                has_own_results=bool(inputs.tables.set_aside),
            )
            warn_of_closed_ground(spec, survey, placement.ids, placement.xy)
            warn_of_moved_sites(placement)
            assessment = assess(placement)
            sizing = sizing_of(placement, inputs, size_answer)
        with timed(timings, "field"):
            cards = prepare_for_the_field(placement)
        inputs.tables.say_what_was_set_aside([*placement.ids, *(bag.bag_id for bag in cards.bags)])
    return Plan.of(
        placement,
        assessment=assessment,
        cards=cards,
        sizing=sizing,
        scenery=scenery,
        inputs=digests.result() | fetched_inputs(spec),
        notices=notices,
        timings=timings,
    )
