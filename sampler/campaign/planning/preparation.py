"""Adds to a plan what the field needs: zones, cores, bags, reserves and the route."""

import numpy as np

from sampler.core.arrays import Array, stream
from sampler.designs.common.farm import FieldWarnings
from sampler.field.cost_surface import CostSurface
from sampler.field.protocol.sampling import design_in_field, plan_sampling
from sampler.field.reserves import Reserves, find_reserves
from sampler.field.routes.by_count import plan_farm_route, plan_route, starting_point
from sampler.field.routes.by_hours import DayPlanner
from sampler.field.routes.itinerary import Itinerary
from sampler.field.routes.travel import travel_over
from sampler.field.substitutes import SubstituteFinder, Substitutes
from sampler.ledger.bags import plan_bags
from sampler.messages import step, track, warn
from sampler.results.plan import Plan, reserve_table
from sampler.spec.model import composite_of, is_zonal
from sampler.survey.fields import field_survey, with_neighbours


def prepare_for_the_field(plan: Plan) -> None:
    """Everything on the cards but the sites themselves."""
    spec = plan.spec
    survey = plan.survey
    if composite := composite_of(spec):
        step("Placing cores")
        plan.sampling = plan_sampling(
            survey,
            plan.strategy,
            plan.design,
            site_ids=plan.ids,
            composite=composite,
            seed=spec.seed,
        )
    plan.bags = plan_bags(plan.ids, spec.protocol, survey.names_in_use, stream(spec.seed, "bags"))
    plan.reserve_columns = reserve_table(survey, plan.ids, _reserves(plan))
    step("Planning the route")
    plan.route = _route(plan)


def _route(plan: Plan) -> Itinerary:
    survey = plan.survey
    options = plan.spec.route
    stages = plan.design.stages if options.keep_stages else None
    fields = survey.field_of_cell[plan.design.cells] if survey.fields else None
    if day := options.working_day:
        base = starting_point(survey, options)
        if base is None:
            warn("There is no route.start, so the days leave no time to reach the area and return.")
        planner = DayPlanner(travel_over(survey, day.speed), plan.xy, base, day)
        planner.require_all_in_reach(plan.ids)
        return planner.plan(stages, fields)
    if fields is not None:
        return plan_farm_route(survey, plan.xy, fields, stages, options)
    return plan_route(CostSurface(survey), plan.xy, stages, options)


def _reserves(plan: Plan) -> Reserves | None:
    spec = plan.spec
    if not plan.strategy.options.reserves:
        return None
    if is_zonal(spec):
        warn("No other ground can stand in for a zone, so composites over zones get no reserves.")
        return None
    if plan.survey.fields:
        return _reserves_by_field(plan)
    finder = SubstituteFinder(
        survey=plan.survey,
        strategy=plan.strategy,
        seed=spec.seed,
        spacing=plan.spacing,
        settings=spec.substitute,
        strata=plan.design.strata,
    )
    return find_reserves(finder, plan.ids, plan.xy, spec.substitute, stream(spec.seed, "reserves"))


def _reserves_by_field(plan: Plan) -> Reserves:
    """Each stays in its own field, and keeps min_distance from all sites and reserves in others."""
    spec = plan.spec
    farm = plan.survey
    parts: list[Reserves] = []
    reserved_xy: Array = np.empty((0, 2))
    with FieldWarnings() as warnings:
        for number, rows in track(plan.rows_by_field.items(), "Finding reserves"):
            field = farm.fields[number]
            others_xy = np.vstack([np.delete(plan.xy, rows, axis=0), reserved_xy])
            survey = field_survey(farm, field)
            with warnings.of(field):
                finder = SubstituteFinder(
                    survey=with_neighbours(survey, others_xy, plan.strategy.options.min_distance),
                    strategy=plan.strategy,
                    seed=spec.seed,
                    spacing=plan.spacing_in(number),
                    settings=spec.substitute,
                    strata=design_in_field(farm, plan.design, number, rows).strata,
                    farm=farm,
                )
                ids = [plan.ids[row] for row in rows]
                rng = stream(spec.seed, "reserves", field.name)
                reserves = find_reserves(finder, ids, plan.xy[rows], spec.substitute, rng)
            parts.append(reserves._replace(site=rows[reserves.site]))
            reserved_xy = np.vstack([reserved_xy, reserves.places.xy])
    return Reserves(
        site=np.concatenate([part.site for part in parts]),
        rank=np.concatenate([part.rank for part in parts]),
        places=Substitutes.joined([part.places for part in parts]),
    )
