"""The sections of the design report."""

from dataclasses import replace

import numpy as np

from sampler._version import __version__
from sampler.comparison.baseline import DESIGNS
from sampler.comparison.metrics import METRICS
from sampler.content import Block, Map, Report, Section, Table, Text
from sampler.designs.common import references
from sampler.measures import exact_length, shown
from sampler.reports import provenance
from sampler.reports.covariate_charts import covariate_charts
from sampler.reports.design_summary import explorer, summary
from sampler.reports.kriging_sections import about_target, kriging_sections
from sampler.reports.site_sections import field_pages, field_table, named_markers, site_table
from sampler.reports.size_section import size_blocks
from sampler.results.headline import can_be_read
from sampler.results.instructions import protocol_account
from sampler.results.plan import KrigedTarget, Plan
from sampler.spec.model import is_zonal
from sampler.text import count, figure, percent

# With no more mean uncertainty than this, every place is like a site, and its map says nothing.
_NEGLIGIBLE_UNCERTAINTY = 0.02
_MOST_TARGETS_IN_THE_BODY = 3
_KRIGING_CAPTIONS = {
    "error_index": "The error index is near 1 where a cell could be on either side of a threshold.",
    "kriging_variance": "The kriging variance is the expected squared error of the map.",
}


def design_report(plan: Plan) -> Report:
    """Where the sites are, how good they are, and how they were chosen."""
    survey = plan.survey
    is_revisit = plan.strategy.options.is_revisit
    facts = {"Sites" if is_revisit else "New sites": f"{len(plan.ids):,}"}
    if len(survey.samples) and not is_revisit:
        facts["Existing samples"] = f"{len(survey.samples):,}"
    if survey.fields:
        facts["Fields"] = f"{len(plan.rows_by_field):,}"
    if len(plan.cards.bags) > len(plan.ids):
        facts["Bags"] = f"{len(plan.cards.bags):,}"
    facts["Area"] = provenance.area_in_words(survey)
    facts["Date"] = provenance.today()
    options = plan.strategy.options
    charts = [] if is_zonal(plan.spec) else covariate_charts(plan)
    covariates = [Section("Covariates in the sample and in the area", charts)]
    # Each of these is in the body if it bears on the method's purpose, and else in the appendix.
    body: list[Section] = []
    appendix = [Section("Design metrics", _quality(plan))]
    (body if options.rests_on_kriging else appendix).extend(_precision_sections(plan))
    (body if "covariates" in options.needs else appendix).extend(covariates)
    for kriged in plan.assessment.kriged:
        maps = [_kriging_maps(plan, kriged)] if _has_many_targets(plan) else []
        appendix += about_target(kriged.name, [*maps, *kriging_sections(kriged.review)])
    appendix.append(provenance.provenance_section(plan.spec, survey, plan.inputs))
    method_blocks = [
        replace(block, small=True) if isinstance(block, Map) else block
        for block in plan.design.blocks
    ]
    sections = [
        Section("Summary", summary(plan)),
        provenance.warnings_section(plan.notices),
        Section("How many sites?", size_blocks(plan.sizing) if plan.sizing else []),
        *body,
        Section("How the method chose the sites", method_blocks),
        Section("Fields", [field_table(plan)])
        if survey.fields
        else Section("Sites", [site_table(plan)]),
        *field_pages(plan),
        Section("Methods", _methods(plan)),
        *provenance.as_appendix(appendix),
    ]
    has_html = "html" in plan.spec.report.formats
    return Report(
        kind="Sampling design",
        title=plan.spec.name,
        facts=facts,
        sections=sections,
        markers=named_markers(plan),
        explorer=explorer(plan) if has_html else None,
    )


def _quality(plan: Plan) -> list[Block]:
    """The metrics, a note on each that is approximate, and the maps of uncertainty and domains."""
    if is_zonal(plan.spec) or plan.strategy.options.is_revisit:  # which chooses no places
        return []
    blocks: list[Block] = [_metrics_table(plan)]
    for name, approximation in plan.assessment.approximations.items():
        if name in METRICS:
            error = _percent_rounded_up(approximation.relative_error)
            note = f"{METRICS[name].label_on_paper} was approximated from {approximation.source}."
            blocks.append(Text(f"{note} Its relative error is under {error}.", "note"))
    is_uncertain = plan.assessment.metrics.get("mean_uncertainty", 0) > _NEGLIGIBLE_UNCERTAINTY
    if "uncertainty" in plan.layers and is_uncertain and not plan.survey.fields:
        layers = [plan.layers["uncertainty"]]
        caption = "Uncertainty is 1 minus a cell's similarity to its most similar site."
        if can_be_read(plan.layers["domains"]):
            layers.append(plan.layers["domains"])
            caption += " On the right, each colour marks the cells most similar to one site."
        unnamed = [replace(markers, names=()) for markers in plan.markers]
        blocks.append(Map(layers, caption, unnamed, small=True))
    return blocks


def _metrics_table(plan: Plan) -> Table:
    rows = []
    for name, judged in plan.against_random().items():
        metric = METRICS[name]
        values = map(metric.on_paper, (judged.value, judged.median))
        rows.append((metric.label_on_paper, *values, judged.verdict, metric.about))
    scored = "The existing and new sites together" if len(plan.survey.samples) else "The sites"
    caption = (
        f"{scored} are compared with the median of {DESIGNS} random designs of the same size. A "
        "value is called better or worse if it lies outside the central 90 % of theirs. No method "
        "optimises every metric."
    )
    if plan.survey.fields:
        caption += " Each field is scored on its own, and weighted by its area."
    baseline = plan.assessment.baseline
    if baseline and baseline.cells < plan.survey.size:
        caption += f" The random designs were scored on {baseline.cells:,} evenly spread cells."
    return Table(["Metric", "This design", "Random", "Verdict", "Meaning"], rows, caption)


def _percent_rounded_up(share: float) -> str:
    """The next hundredth of a per cent above `share`, so that "under" is true."""
    return f"{(np.floor(10_000 * share) + 1) / 100:.2f} %"


def _has_many_targets(plan: Plan) -> bool:
    return len(plan.assessment.kriged) > _MOST_TARGETS_IN_THE_BODY


def _precision_sections(plan: Plan) -> list[Section]:
    """Each target's kriging maps, or one table if the targets are many."""
    if not _has_many_targets(plan):
        return [
            section
            for kriged in plan.assessment.kriged
            for section in about_target(kriged.name, [_kriging_maps(plan, kriged)])
        ]
    rows = [
        (
            kriged.name,
            kriged.metrics.get("mean_kriging_variance_before"),
            kriged.metrics["mean_kriging_variance"],
            None if kriged.variance_reduction is None else percent(kriged.variance_reduction),
        )
        for kriged in plan.assessment.kriged
    ]
    caption = (
        "The mean kriging variance without and with the new sites, in the squared unit of each "
        "property after any transformation. The appendices have the maps and the variograms."
    )
    table = Table(["Property", "Before", "After", "Reduction"], rows, caption)
    return [Section("Expected precision of the kriged maps", [table])]


def _kriging_maps(plan: Plan, kriged: KrigedTarget) -> Section:
    """The kriging maps with the new sites, each beside any map without them on the same scale."""
    maps: list[Block] = []
    for name, caption in _KRIGING_CAPTIONS.items():
        after = plan.layers.get(kriged.layer_name(name))
        if after is None:
            continue
        mean_after = figure(kriged.metrics[f"mean_{name}"], 4)
        before = plan.layers.get(kriged.layer_name(f"{name}_before"))
        if before is None:
            maps.append(Map([after], f"{caption} Its mean is {mean_after}.", small=True))
            continue
        mean_before = figure(kriged.metrics[f"mean_{name}_before"], 4)
        change = f"Its mean is {mean_before} before the new sites and {mean_after} after."
        limits = before.limits or (0, float(before.values.max()))
        layers = [replace(before, limits=limits), replace(after, limits=limits)]
        maps.append(Map(layers, f"{caption} {change}"))
    return Section("Expected precision of the kriged map", maps)


def _models_in_words(plan: Plan) -> str:
    """The kriging models, as sentences that each begin with a space."""
    if _has_many_targets(plan):
        return " Each property had a kriging model of its own, which the appendices describe."
    text = ""
    for kriged in plan.assessment.kriged:
        subject = f" The model for {kriged.name} was as follows." if kriged.name else ""
        text += f"{subject} {kriged.review.trial.model.account()}"
    return text


def _methods(plan: Plan) -> list[Block]:
    """A paragraph for a paper, and its references."""
    survey = plan.survey
    options = plan.strategy.options
    cited = list(plan.strategy.references)
    area = provenance.area_in_words(survey)
    if survey.grid:
        unit = shown().length
        cell_size = figure(survey.grid.spacing * unit.factor).removesuffix(".0")
        area += f" ({count(survey.size, 'cell')} of {cell_size} {unit.symbol})"
    text = f"The study area comprised {area}. "
    if accounts := [layer.account for layer in survey.public_layers]:
        text += f"The covariates included {'; '.join(accounts)}. "
    text += plan.design.account
    if options.rests_on_kriging:
        text += _models_in_words(plan)
    if len(survey.samples) and not options.is_revisit:
        existing = count(len(survey.samples), "existing sample")
        text += f" The {len(plan.ids):,} new sites supplemented {existing}."
    if options.min_distance:
        text += f" Each new site was at least {exact_length(options.min_distance)} from any other."
    if plan.has_ranked_reserves:
        text += " Reserve sites were ranked by similarity and accessibility (Zhao et al. 2019)."
        cited.append(references.ZHAO)
    if headland := plan.spec.access.headland:
        text += f" A headland of {exact_length(headland)} inside the boundary was not sampled."
    if not survey.reachable.all():
        accessible = percent(plan.reachable_share)
        text += f" Sites were restricted to the {accessible} of the area that was open to sampling."
    text = f"{text} {protocol_account(plan, is_past=True)}".rstrip()
    text += f" The design was computed with soil-sampler {__version__} (seed {plan.spec.seed})."
    return [Text(text), *(Text(reference, "note") for reference in cited)]
