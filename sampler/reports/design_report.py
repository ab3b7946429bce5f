"""The sections of the design report."""

from dataclasses import replace

import numpy as np

from sampler._version import __version__
from sampler.comparison.baseline import DESIGNS
from sampler.comparison.metrics import METRICS, REPRESENTED
from sampler.content import Block, Map, Region, Report, Section, Table, Text
from sampler.designs.common import references
from sampler.files.coordinates.crs import crs_label
from sampler.reports import provenance
from sampler.reports.covariate_charts import covariate_charts
from sampler.reports.figures.style import MOST_LABELS
from sampler.reports.kriging_sections import about_target, kriging_sections
from sampler.reports.site_sections import field_pages, field_table, site_table, zone_map
from sampler.reports.size_section import size_blocks
from sampler.results.instructions import protocol_account
from sampler.results.plan import KrigedTarget, Plan
from sampler.spec.model import is_zonal
from sampler.text import count, figure, length, percent

# If random sites leave no more uncertainty than this, the summary does not speak of similarity.
_NEGLIGIBLE_UNCERTAINTY = 0.02
_KRIGING_CAPTIONS = {
    "error_index": "The index is near 1 where a cell could be on either side of a threshold.",
    "kriging_variance": "The kriging variance is the expected squared error of the map.",
}


def design_report(plan: Plan) -> Report:
    """Where the sites are, how good they are, and how they were chosen."""
    survey = plan.survey
    facts = {"New sites": f"{len(plan.ids):,}"}
    if len(survey.samples):
        facts["Existing samples"] = f"{len(survey.samples):,}"
    if survey.fields:
        facts["Fields"] = f"{len(plan.rows_by_field):,}"
    if len(plan.bags) > len(plan.ids):
        facts["Bags"] = f"{len(plan.bags):,}"
    facts["Area"] = provenance.area_in_words(survey)
    facts["Method"] = plan.strategy.options.method
    facts["Date"] = provenance.today()
    summary: list[Block] = [Text(_lead(plan), "lead"), Text(_main_figures(plan)), _site_map(plan)]
    sections = [
        Section("Summary", summary),
        provenance.warnings_section(plan.warnings),
        Section("How many sites?", size_blocks(plan.sizing) if plan.sizing else []),
        Section("How good is the design?", _quality(plan)),
        Section(
            "Covariates in the sample and in the area",
            [] if is_zonal(plan.spec) else covariate_charts(plan),
        ),
        Section("How the method chose the sites", plan.design.blocks),
        *_kriging_sections(plan),
        Section("Fields", [field_table(plan)])
        if survey.fields
        else Section("Sites", [site_table(plan)]),
        Section("Methods, for a paper", _methods(plan)),
        provenance.provenance_section(plan.spec, survey, plan.inputs),
        *field_pages(plan),
    ]
    return Report("Sampling design", plan.spec.name, facts, sections, markers=plan.markers)


def _lead(plan: Plan) -> str:
    survey = plan.survey
    text = f"This plan has {count(len(plan.ids), 'new site')} in {provenance.area_in_words(survey)}"
    if len(survey.samples):
        text += f", adding to {count(len(survey.samples), 'existing sample')}"
    purpose = plan.design.purpose or plan.strategy.purpose
    method = plan.strategy.title
    if plan.design.by_field:
        method += f", in each of {count(len(plan.rows_by_field), 'field')}"
    return f"{text}. The method is {method}. {purpose} {protocol_account(plan)}".rstrip()


def _main_figures(plan: Plan) -> str:
    """The metrics that matter most, in plain words."""
    if is_zonal(plan.spec):  # distances from a site say nothing about a composite
        hectares = [zone.shape.area / 1e4 for zone in plan.sampling.zones]
        return (
            f"There are {count(len(hectares), 'zone')}, of {figure(min(hectares))} to "
            f"{figure(max(hectares))} ha.{_pointer_to_warnings(plan)}"
        )
    metrics = plan.metrics
    text = (
        f"On average a place is {length(metrics['mmsd'])} from the nearest site; with random "
        f"sites it would be {length(plan.random_median('mmsd'))}."
    )
    if "mean_uncertainty" in metrics:
        random_uncertainty = plan.random_median("mean_uncertainty")
        if random_uncertainty > _NEGLIGIBLE_UNCERTAINTY:
            text += (
                " On a scale from 0 (nothing alike) to 1 (identical), the average place scores "
                f"{1 - metrics['mean_uncertainty']:.2f} against its most similar site; with random "
                f"sites it would score {1 - random_uncertainty:.2f}."
            )
    if metrics.get("unrepresented_share"):
        text += f" Of the area, {percent(metrics['unrepresented_share'])} is unlike every site."
    if "unreachable_share" in metrics:
        text += f" Of the area, {percent(metrics['unreachable_share'])} cannot be reached."
    if "unreachable_represented_share" in metrics:
        text += (
            f" The sites still represent {percent(metrics['unreachable_represented_share'])} of "
            f"that ground, with a similarity of {REPRESENTED} or more."
        )
    if "doubtful_share_before" in metrics:
        text += (
            " The share of the area whose grade is in doubt falls from "
            f"{percent(metrics['doubtful_share_before'])} to {percent(metrics['doubtful_share'])}."
        )
    return text + _pointer_to_warnings(plan)


def _pointer_to_warnings(plan: Plan) -> str:
    if len(plan.warnings) == 1:
        return " Please read the warning below."
    return (
        f" Please read the {count(len(plan.warnings), 'warning')} below." if plan.warnings else ""
    )


def _site_map(plan: Plan) -> Map:
    coordinates = f"Coordinates are metres in {crs_label(plan.survey.crs)}."
    if plan.survey.fields:
        caption = f"The fields, each of which has a page below. {coordinates}"
        if is_zonal(plan.spec):
            zones = plan.sampling.zones if len(plan.survey.fields) <= MOST_LABELS else []
            return Map([], caption, markers=[], regions=[Region(zone.shape) for zone in zones])
        return Map([], caption, [replace(markers, names=()) for markers in plan.markers])
    if plan.sampling.zones:
        return zone_map(plan, np.arange(len(plan.ids)), plan.design, coordinates)
    caption = "The sites."
    if len(plan.ids) <= MOST_LABELS and not plan.design.ids:
        caption += " Numbers name the sites, in order of priority."
    return Map([], f"{caption} {coordinates}")


def _quality(plan: Plan) -> list[Block]:
    """The metrics, a note on each that is approximate, and the maps of uncertainty and domains."""
    if is_zonal(plan.spec):
        return []
    blocks: list[Block] = [_metrics_table(plan)]
    for name, approximation in plan.approximations.items():
        if name in METRICS:
            error = _percent_rounded_up(approximation.relative_error)
            note = f"{METRICS[name].label} is from {approximation.source}."
            blocks.append(Text(f"{note} Its error is under {error}.", "note"))
    if "uncertainty" in plan.layers and not plan.survey.fields:
        caption = (
            "Uncertainty is 1 minus a cell's similarity to its most similar site. Each colour on "
            "the right is one site's domain: the cells that resemble it most."
        )
        blocks.append(Map([plan.layers["uncertainty"], plan.layers["domains"]], caption))
    return blocks


def _metrics_table(plan: Plan) -> Table:
    rows = []
    for name, judged in plan.against_random().items():
        metric = METRICS[name]
        rows.append((metric.label, judged.value, judged.median, judged.verdict, metric.about))
    scored = "Existing and new sites together" if len(plan.survey.samples) else "The sites"
    caption = (
        f"{scored}, beside the median of {DESIGNS} random designs of the same size. Better or "
        "worse means outside the middle 90 % of those. No method aims at every metric."
    )
    if plan.survey.fields:
        caption += " Each field is scored on its own, and counts by its area."
    baseline = plan.baseline
    if baseline and baseline.cells < plan.survey.size:
        caption += f" The random designs were scored on {baseline.cells:,} evenly spread cells."
    return Table(["Metric", "This design", "Random", "Verdict", "Meaning"], rows, caption)


def _percent_rounded_up(share: float) -> str:
    """The next hundredth of a per cent above `share`, so that "under" is true."""
    return f"{(np.floor(10_000 * share) + 1) / 100:.2f} %"


def _kriging_sections(plan: Plan) -> list[Section]:
    """For each target that was kriged. With several, each heading says which it is about."""
    sections = []
    for kriged in plan.kriged:
        maps = Section("What the sites do for the kriged map", _kriging_maps(plan, kriged))
        sections += about_target(kriged.name, [maps, *kriging_sections(kriged.review)])
    return sections


def _kriging_maps(plan: Plan, kriged: KrigedTarget) -> list[Block]:
    """Each with the new sites; and beside it, on the same scale, any from before them."""
    maps: list[Block] = []
    for name, caption in _KRIGING_CAPTIONS.items():
        after = plan.layers.get(kriged.layer_name(name))
        if after is None:
            continue
        mean_after = figure(kriged.metrics[f"mean_{name}"], 4)
        before = plan.layers.get(kriged.layer_name(f"{name}_before"))
        if before is None:
            maps.append(Map([after], f"{caption} Its mean is {mean_after}."))
            continue
        mean_before = figure(kriged.metrics[f"mean_{name}_before"], 4)
        change = f"Its mean is {mean_before} before the new sites and {mean_after} after."
        limits = before.limits or (0, float(before.values.max()))
        layers = [replace(before, limits=limits), replace(after, limits=limits)]
        maps.append(Map(layers, f"{caption} {change}"))
    return maps


def _methods(plan: Plan) -> list[Block]:
    """A paragraph for a paper, and its references."""
    survey = plan.survey
    options = plan.strategy.options
    cited = list(plan.strategy.references)
    area = provenance.area_in_words(survey)
    if survey.grid:
        cell_size = figure(survey.grid.spacing).removesuffix(".0")
        area += f" ({count(survey.size, 'cell')} of {cell_size} m)"
    text = f"The study area comprised {area}. {plan.design.account}"
    for kriged in plan.kriged if options.rests_on_kriging else ():
        subject = f" For {kriged.name}:" if kriged.name else ""
        text += f"{subject} {kriged.review.trial.model.account()}"
    if len(survey.samples):
        existing = count(len(survey.samples), "existing sample")
        text += f" The {len(plan.ids):,} new sites add to {existing}."
    if options.min_distance:
        text += f" Each new site was at least {options.min_distance:g} m from any other."
    if plan.has_ranked_reserves:
        text += " Reserves were ranked by likeness and accessibility (Zhao et al. 2019)."
        cited.append(references.ZHAO)
    if not survey.reachable.all():
        accessible = percent(plan.reachable_share)
        text += f" Sites were limited to the accessible {accessible} of the area."
    text = f"{text} {protocol_account(plan)}".rstrip()
    text += f" The design was computed with soil-sampler {__version__} (seed {plan.spec.seed})."
    return [Text(text), *(Text(reference, "note") for reference in cited)]
