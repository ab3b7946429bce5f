"""What the field needs: zones, cores, bags, reserves and the route."""

import numpy as np

from sampler.core.arrays import Array, stream
from sampler.designs.common.designing import FieldNotices
from sampler.field.cost_surface import CostSurface
from sampler.field.protocol.sampling import Sampling, design_in_field, plan_sampling
from sampler.field.reserves import Reserves, find_reserves
from sampler.field.routes.by_count import (
    field_by_field,
    plan_farm_route,
    plan_route,
    starting_point,
)
from sampler.field.routes.by_hours import DayPlanner
from sampler.field.routes.itinerary import Itinerary
from sampler.field.routes.travel import travel_over
from sampler.field.routes.workload import in_days, in_even_days
from sampler.field.substitutes import SubstituteFinder, Substitutes
from sampler.ledger.bags import plan_bags
from sampler.messages import advise, step, track, warn
from sampler.results.plan import Cards, Placement, Plan, reserve_table
from sampler.spec.model import composite_of, is_zonal
from sampler.survey.fields import field_survey, with_neighbours


def prepare_for_the_field(placement: Placement) -> Cards:
    """Work out the zones, cores, bags, reserves and route that the field cards show."""
    spec = placement.spec
    survey = placement.survey
    ids = placement.ids
    sampling = Sampling()
    if composite := composite_of(spec):
        step("Placing cores")
        sampling = plan_sampling(
            survey,
            placement.strategy,
            placement.design,
            site_ids=ids,
            composite=composite,
            seed=spec.seed,
        )
    rng = stream(spec.seed, "bags")
    bags = plan_bags(ids, spec.protocol, survey.names_in_use, rng, placement.design.designed_count)
    reserve_columns = reserve_table(survey, ids, _reserves(placement))
    step("Planning the route")
    return Cards(sampling, bags, reserve_columns, _route(placement))


def route_of_earlier_releases(plan: Plan) -> Itinerary:
    """The plan's route as it was printed before days were timed and farms' routes looked ahead."""
    options = plan.spec.route
    if options.working_day:
        return plan.cards.itinerary
    order = plan.cards.itinerary.order
    stages, fields = _stages_and_fields(plan)
    if fields is not None:
        order = np.concatenate(field_by_field(plan.survey, plan.xy, fields, stages, options))
    return in_even_days(order, options.sites_per_day)


def _stages_and_fields(placement: Placement) -> tuple[Array | None, Array | None]:
    """The stage and the field of each site, where the route has to keep to them."""
    survey = placement.survey
    stages = placement.design.stages if placement.spec.route.keep_stages else None
    fields = survey.field_of_cell[placement.design.cells] if survey.fields else None
    return stages, fields


def _route(placement: Placement) -> Itinerary:
    survey = placement.survey
    options = placement.spec.route
    stages, fields = _stages_and_fields(placement)
    if day := options.working_day:
        base = starting_point(survey, options)
        if base is None:
            warn(
                "base-travel-omitted",
                "No starting point was given, so the days leave no time to reach the area and "
                "return.",
                "The spec has no route.start; set it to allow for that travel.",
                "route.start",
            )
        planner = DayPlanner(travel_over(survey, day.speed), placement.xy, base, day)
        planner.require_all_in_reach(placement.ids)
        return planner.plan(stages, fields)
    if fields is not None:
        order = plan_farm_route(survey, placement.xy, fields, stages, options)
    else:
        order = plan_route(CostSurface(survey), placement.xy, stages, options)
    return in_days(order, placement.xy, placement.spec)


def _reserves(placement: Placement) -> Reserves | None:
    """The reserves for the designed sites, or None if the design has none.

    A site chosen by judgement gets no reserve, since only its chooser knows what could replace it.
    """
    spec = placement.spec
    if not placement.strategy.options.reserves:
        return None
    if is_zonal(spec):
        advise(
            "no-reserves-for-zones",
            "No other ground can stand in for a zone, so composites over zones get no reserves.",
            "design.reserves",
        )
        return None
    if placement.survey.fields:
        return _reserves_by_field(placement)
    finder = SubstituteFinder(
        survey=placement.survey,
        strategy=placement.strategy,
        seed=spec.seed,
        spacing=placement.spacing,
        settings=spec.substitute,
        strata=placement.design.strata,
        rule=placement.substitute_rule,
    )
    ids = placement.ids[: placement.design.designed_count]
    return find_reserves(finder, ids, placement.xy, spec.substitute, stream(spec.seed, "reserves"))


def _reserves_by_field(placement: Placement) -> Reserves:
    """A farm's reserves, each in its site's field and min_distance from other fields' places."""
    spec = placement.spec
    farm = placement.survey
    parts: list[Reserves] = []
    reserved_xy: Array = np.empty((0, 2))
    with FieldNotices() as notices:
        for number, rows in track(placement.rows_by_field.items(), "Finding reserves"):
            field = farm.fields[number]
            ids = [placement.ids[row] for row in rows if not placement.is_by_judgement(row)]
            if not ids:
                continue
            others_xy = np.vstack([np.delete(placement.xy, rows, axis=0), reserved_xy])
            survey = field_survey(farm, field)
            with notices.of(field):
                finder = SubstituteFinder(
                    survey=with_neighbours(
                        survey, others_xy, placement.strategy.options.min_distance
                    ),
                    strategy=placement.strategy,
                    seed=spec.seed,
                    spacing=placement.spacing_in(number),
                    settings=spec.substitute,
                    strata=design_in_field(farm, placement.design, number, rows).strata,
                    farm=farm,
                    rule=placement.substitute_rule,
                )
                rng = stream(spec.seed, "reserves", field.name)
                reserves = find_reserves(finder, ids, placement.xy[rows], spec.substitute, rng)
            parts.append(reserves._replace(site=rows[reserves.site]))
            reserved_xy = np.vstack([reserved_xy, reserves.places.xy])
    return Reserves(
        site=np.concatenate([part.site for part in parts]),
        rank=np.concatenate([part.rank for part in parts]),
        places=Substitutes.joined([part.places for part in parts]),
    )
