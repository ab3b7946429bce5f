"""The design report's first page, and its map to explore."""

from dataclasses import replace

import numpy as np

from sampler import notices
from sampler.comparison.baseline import LIKE_RANDOM
from sampler.comparison.metrics import METRICS, REPRESENTED
from sampler.content import Block, Explorer, Layer, Map, Region, Table, Text
from sampler.measures import is_metric
from sampler.reports import provenance
from sampler.reports.figures.style import MOST_LABELS
from sampler.reports.site_sections import sample_details, zone_map
from sampler.results import headline
from sampler.results.instructions import protocol_account
from sampler.results.plan import Plan
from sampler.spec.model import is_zonal
from sampler.text import count, listing, percent

# What each leading layer shows.
_CAPTIONS = {
    "diversity": "Darker blocks have more varied covariates, and get more sites.",
    "domains": "Each colour marks the ground that is most similar to one site.",
    "error_index_before": "In darker areas it is more uncertain whether {limits}.",
    "expected_error_before": "In darker areas the present map has a larger expected error.",
    "gaps": "Darker areas are farther from any existing sample.",
    "grade": "Areas of a higher grade are more typical, and are sampled first.",
    "kriging_variance": "In darker areas the kriged map will be less precise.",
    "kriging_variance_before": "In darker areas the present kriged map is less precise.",
    "misclassification_before": "Darker areas are more likely to be misclassified at present.",
    "strata": "Each colour is a stratum, which is sampled separately.",
    "uncertainty": "Darker areas are less similar to any site.",
}
_IN_METRIC_UNITS = ("hectares", "moved_m")
_MOST_DETAILS = 24  # columns of a site


def summary(plan: Plan) -> list[Block]:
    """The result, the map that explains it, and the measures that the method aims at."""
    blocks: list[Block] = [
        Text(headline.result_in_words(plan), "lead"),
        Text(" ".join(filter(None, [_plan_in_words(plan), *_caveats(plan)]))),
        _leading_map(plan),
    ]
    measures = [own for own in headline.measures(plan) if not METRICS[own.name].is_technical]
    if measures:
        blocks.append(replace(measures_table(measures), caption=_within_chance(plan, measures)))
    return blocks


def _plan_in_words(plan: Plan) -> str:
    survey = plan.survey
    is_revisit = plan.strategy.options.is_revisit
    sites = count(len(plan.ids), "site" if is_revisit else "new site")
    text = f"This plan has {sites} in {provenance.area_in_words(survey)}"
    if len(survey.samples) and not is_revisit:
        text += f", in addition to {count(len(survey.samples), 'existing sample')}"
    purpose = plan.design.purpose or plan.strategy.purpose
    method = plan.strategy.title
    if plan.design.by_field:
        method += f", in each of {count(len(plan.rows_by_field), 'field')}"
    sentences = [f"{text}.", f"The method is {method}.", purpose]
    if names := plan.ids[plan.design.designed_count :]:
        sentences.append(
            f"The sites chosen by judgement are {listing(names)}. They are left out of any mean."
        )
    return " ".join([*sentences, protocol_account(plan)]).rstrip()


def _caveats(plan: Plan) -> list[str]:
    """What the sites leave out, and a pointer to any warnings."""
    metrics = {} if is_zonal(plan.spec) else plan.assessment.metrics
    caveats = []
    if metrics.get("unrepresented_share"):
        share = percent(metrics["unrepresented_share"])
        caveats.append(f"No site is similar to {share} of the area.")
    if "unreachable_share" in metrics:
        share = percent(metrics["unreachable_share"])
        caveats.append(f"The limits on access close {share} of the area to sampling.")
    if "unreachable_represented_share" in metrics:
        caveats.append(
            f"The sites still represent {percent(metrics['unreachable_represented_share'])} of "
            f"that ground, with a similarity of {REPRESENTED} or more."
        )
    if warnings := notices.caveats(plan.notices):
        caveats.append(f"Please read the warning{'s' if len(warnings) > 1 else ''} below.")
    return caveats


def _within_chance(plan: Plan, measures: list[headline.Measure]) -> str:
    """Names the measures in which the plan is no better or worse than random sites."""
    judged = plan.against_random()
    names = [
        METRICS[measure.name].in_a_sentence.partition(" (")[0]
        for measure in measures
        if np.isfinite(measure.random)
        and measure.name in judged
        and judged[measure.name].verdict == LIKE_RANDOM
    ]
    return f"No clear difference from random sites in: {listing(names)}." if names else ""


def measures_table(measures: list[headline.Measure]) -> Table:
    """A row for each measure. A column that is unknown for all of them is left out."""
    columns = {
        "Before": [measure.before for measure in measures],
        "This plan": [measure.value for measure in measures],
        "Random sites": [measure.random for measure in measures],
    }
    columns = {name: values for name, values in columns.items() if np.isfinite(values).any()}
    rows = [
        [
            METRICS[measure.name].label_on_paper,
            *map(measure.in_words, values),
            METRICS[measure.name].about,
        ]
        for measure, *values in zip(measures, *columns.values(), strict=True)
    ]
    return Table(["Measure", *columns, "Meaning"], rows)


def _leading_map(plan: Plan) -> Map:
    coordinates = provenance.about_coordinates(plan.survey)
    if plan.survey.fields:
        caption = f"The fields, each of which has its own map below. {coordinates}"
        if is_zonal(plan.spec):
            zones = plan.cards.sampling.zones if len(plan.survey.fields) <= MOST_LABELS else []
            return Map([], caption, markers=[], regions=[Region(zone.shape) for zone in zones])
        return Map([], caption, [replace(markers, names=()) for markers in plan.markers])
    if plan.cards.sampling.zones:
        return zone_map(plan, np.arange(len(plan.ids)), plan.design, coordinates)
    leading = headline.leading_layer(plan)
    if leading is None:
        return Map([], f"The sites. {coordinates}")
    name, layer = leading
    caption = _CAPTIONS[name].format(limits=headline.limits_in_words(plan))
    return Map([replace(layer, numbered=False)], f"{caption} {coordinates}")


def explorer(plan: Plan) -> Explorer:
    """The leading layer first, then the run's other maps and the covariates."""
    survey = plan.survey
    leading = dict(filter(None, [headline.leading_layer(plan)]))
    layers = leading | {
        name: layer
        for name, layer in plan.layers.items()
        if name != "reachable" and name not in survey.derived
        if name != "domains" or headline.can_be_read(layer)
    }
    covariates = [
        Layer(variable.name, survey.values[variable.row], dict(enumerate(variable.labels)) or None)
        for variable in survey.variables
    ]
    columns = {name: values for name, values in plan.columns.items() if name not in ("x", "y")}
    for axis in ("lon", "lat"):
        columns[axis] = [f"{degrees:.6f}" for degrees in columns[axis]]
    if not is_metric():  # the tables have these in the units on paper
        columns = {name: values for name, values in columns.items() if name not in _IN_METRIC_UNITS}
    header = list(columns)[:_MOST_DETAILS]
    rows = list(zip(*(columns[name] for name in header), strict=True))
    return Explorer(
        layers=[*layers.values(), *covariates],
        markers=plan.markers,
        details=[Table(header, rows), sample_details(survey, {"Result": survey.samples})],
        regions=[Region(zone.shape) for zone in plan.cards.sampling.zones],
        starts_on_the_base=not leading and not plan.cards.sampling.zones,
    )
