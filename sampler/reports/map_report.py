"""The report of `sampler map`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sampler._version import __version__
from sampler.comparison.metrics import METRICS
from sampler.content import Block, Chart, Map, Report, Section, Table, Text
from sampler.maps.applicability import applicable_share
from sampler.measures import field_area
from sampler.reports import provenance
from sampler.reports.duplicates import duplicate_tables
from sampler.reports.extent_sections import extent_section
from sampler.reports.figures.map_layers import colour_limits
from sampler.reports.kriging_sections import about_target, kriging_sections, scatter_panel
from sampler.reports.map_sections import (
    POOLED_FIELDS,
    explorer,
    field_pages,
    field_tables,
    figures_of,
    markers_of,
    overview,
    picture_of,
    prediction_maps,
    validation_table,
    zone_tables,
)
from sampler.reports.rate_sections import grower_pages, order_section
from sampler.results.soil_map import MapSet, SoilMap
from sampler.spec.model import has_many_targets
from sampler.text import count, names_by_reason, percent

_MOST_CLASS_MAPS = 4  # with more classes, their probabilities are left to the GeoTIFFs
_SHARES = ("accuracy", "misclassified")
_IN_THE_UNIT = ("me", "mae", "rmse")
# By what the map estimates, if a transform has been undone to get it.
_CAPTIONS: dict[str | None, str] = {
    "median": (
        "The map shows the predicted median: the true value is as likely above it as below. For "
        "skewed data the median is less than the mean, so do not add it up to a total."
    ),
    "mean": "The map shows the predicted mean, which for skewed data is above the median.",
}


def map_report(maps: MapSet) -> Report:
    """The maps, how far they can be trusted, and how they were made."""
    survey = maps.survey
    first = maps.first
    facts = {"Maps": str(len(maps.maps))} if maps.by_name else {"Property": first.mapper.heading}
    facts["Samples"] = maps.samples_in_words()
    facts["Area"] = provenance.area_in_words(survey)
    facts["Date"] = provenance.today()
    if maps.rates.products:
        facts["Area"] = field_area(maps.rates.hectares)
        return Report("Soil results and rates", maps.spec.name, facts, _for_a_grower(maps))
    sections = [
        Section("Summary", overview(maps) if maps.by_name else _summary(first)),
        Section("How much is over the thresholds?", extent_section(maps)),
        provenance.warnings_section(maps.notices),
        Section("Results by zone", zone_tables(maps)),
        Section("Means by field", field_tables(maps)),
        Section(
            "Do the duplicates agree?",
            duplicate_tables(maps.duplicates(), has_many_targets(maps.spec)),
        ),
        *field_pages(maps),
    ]
    in_full = {} if has_many_targets(maps.spec) else maps.maps
    if not in_full:
        sections.append(Section("How far can the maps be trusted?", validation_table(maps)))
        sections.append(Section("The maps", prediction_maps(maps)))
    for name, soil_map in in_full.items():
        if maps.by_name and not survey.zones:
            sections.append(Section(soil_map.mapper.heading, _summary(soil_map, is_small=True)))
        sections += about_target(name if maps.by_name else "", _details(soil_map))
    sections.append(Section("Methods", _methods(maps)))
    appendix = []
    for name, soil_map in maps.maps.items():
        of_kriging = kriging_sections(soil_map.kriging_review)
        appendix += about_target(name if maps.by_name else "", of_kriging)
    appendix.append(provenance.provenance_section(maps.spec, survey, first.inputs))
    sections += provenance.as_appendix(appendix)
    kind = "Soil maps" if maps.by_name else "Soil map"
    return Report(kind, maps.spec.name, facts, sections, explorer=explorer(maps))


def _for_a_grower(maps: MapSet) -> list[Section]:
    """What to order and a page for each field. How the maps were made goes to an appendix."""
    appendix = provenance.as_appendix(
        [
            provenance.warnings_section(maps.notices),
            Section("The soil maps", [*validation_table(maps), *prediction_maps(maps)]),
            Section("How much is over the thresholds?", extent_section(maps)),
            Section("Do the duplicates agree?", duplicate_tables(maps.duplicates(), True)),
            Section("Methods", _methods(maps)),
            provenance.provenance_section(maps.spec, maps.survey, maps.first.inputs),
        ]
    )
    appendix[0] = replace(appendix[0], starts_a_page=True)
    return [Section("What to order", order_section(maps)), *grower_pages(maps), *appendix]


def _details(soil_map: SoilMap) -> list[Section]:
    has_thresholds = bool(soil_map.mapper.target.thresholds)
    uncertainty_title = "Uncertainty and thresholds" if has_thresholds else "Uncertainty"
    if soil_map.mapper.zone_values is not None:
        uncertainty_title = "Thresholds"
    return [
        Section("The design-based mean", _means(soil_map)),
        Section("How far can the map be trusted?", _validation(soil_map)),
        Section(uncertainty_title, _uncertainty(soil_map)),
        Section("The fitted model", list(soil_map.mapper.blocks(soil_map.layers))),
    ]


def _summary(soil_map: SoilMap, is_small: bool = False) -> list[Block]:
    mapper = soil_map.mapper
    samples = count(len(mapper.samples), "sample")
    text = (
        f"This is a map of {mapper.target.title}, made by {mapper.method_in_words} from {samples}."
    )
    if mapper.survey.fields and mapper.zone_values is None:
        text += f" {POOLED_FIELDS}"
    coordinates = provenance.about_coordinates(mapper.survey)
    caption = f"{_CAPTIONS.get(mapper.estimate, '')} {coordinates}".lstrip()
    picture = replace(picture_of(mapper.survey, [soil_map], caption), small=is_small)
    if shares := soil_map.grade_shares():
        highest = f"{mapper.target.thresholds[-1]:g} {mapper.target.unit}".rstrip()
        text += f" The predicted value is over {highest} in {percent(shares[-1][1])} of the area."
    return [Text(f"{text} {soil_map.skill_in_words()}", "lead"), picture]


def _means(soil_map: SoilMap) -> list[Block]:
    """The design-based mean, or for classes each one's share; nothing without such a design."""
    means = soil_map.means
    if not means:
        return []
    about = Text(
        f"This estimate comes from the {count(means['n'], 'site')} of the probability sample and "
        f"their design weights, and does not depend on the map. {' '.join(means['caveats'])}"
    )
    if "classes" not in means:
        return [Text(soil_map.mean_in_words(), "lead"), about]
    rows = [(label, *estimate.values()) for label, estimate in means["classes"].items()]
    return [
        Table(["Class", "Share", "Standard error", "Lower 95 % limit", "Upper 95 % limit"], rows),
        about,
    ]


def _validation(soil_map: SoilMap) -> list[Block]:
    """The map's errors; then each class's accuracy, or predicted against measured values."""
    validation = soil_map.validation
    if validation is None:
        return []
    mapper = soil_map.mapper
    record = soil_map.validation_record()
    is_categorical = mapper.target.kind == "categorical"
    rows = [
        _error_row(name, (record[name], of_no_skill), mapper.target.unit)
        for name, of_no_skill in record["baseline"].items()
    ]
    guess = "most frequent class" if is_categorical else "mean"
    caption = (
        f"Results of {validation.method_in_words()}. For comparison, a map with no skill shows "
        f"the samples' {guess} everywhere."
    )
    if validation.unpredicted:
        points = count(validation.unpredicted, "point")
        caption += f" The map has no value at {points}, where the {guess} is used."
    caption = f"{caption} {validation.coverage_in_words()}".rstrip()
    errors = Table(["Measure", "This map", "No skill", "Meaning"], rows, caption)
    if is_categorical:
        return [errors, _class_table(soil_map, record["classes"])]
    panel = scatter_panel(
        validation.observed, validation.predicted, f"Measured {mapper.heading}", "Predicted"
    )
    caption = (
        "Held-out predictions against the measured values. A perfect map would put every point "
        "on the 1 : 1 line."
    )
    return [errors, Chart([panel], caption, columns=2)]


def _error_row(name: str, values: Sequence[float], unit: str) -> list[Any]:
    metric = METRICS[name]
    if name in _SHARES:
        return [metric.label, *map(percent, values), metric.about]
    label = f"{metric.label} ({unit})" if unit and name in _IN_THE_UNIT else metric.label
    return [label, *values, metric.about]


def _class_table(soil_map: SoilMap, by_class: dict[str, dict[str, Any]]) -> Table:
    def as_share(value: float | None) -> str | None:
        return None if value is None or np.isnan(value) else percent(value)

    mapped = soil_map.layers["prediction"]
    code_of = {label: code for code, label in (mapped.classes or {}).items()}
    rows = [
        (
            label,
            percent(float(np.mean(mapped.values == code_of[label])) if label in code_of else 0),
            figures["n"],
            as_share(figures["producers_accuracy"]),
            as_share(figures["users_accuracy"]),
        )
        for label, figures in by_class.items()
    ]
    caption = (
        "Producer's accuracy is the share of a class's samples that were mapped as that class. "
        "User's accuracy is how often the map is right where it shows that class."
    )
    header = ["Class", "Share of the map", "Points", "Producer's accuracy", "User's accuracy"]
    return Table(header, rows, caption)


def _uncertainty(soil_map: SoilMap) -> list[Block]:
    """The interval, the other layers in pairs, and the grades' shares."""
    layers = soil_map.layers
    markers = markers_of(soil_map)
    blocks: list[Block] = []
    if "lower" in layers:
        scale = (colour_limits(layers["lower"].values)[0], colour_limits(layers["upper"].values)[1])
        limits = [replace(layers[name], limits=scale) for name in ("lower", "upper")]
        caption = (
            "The 90 % prediction interval: nine times in ten, the true value should lie between "
            "these two maps."
        )
        if soil_map.mapper.samples.values.min() >= 0 and np.any(layers["lower"].values == 0):
            caption += " No result is negative, so the lower limit stops at 0."
        blocks.append(Map(limits, caption, markers, small=True))
    names = [name for name in layers if name not in ("prediction", "lower", "upper")]
    if len(soil_map.mapper.samples.labels) > _MOST_CLASS_MAPS:
        names = [name for name in names if not name.startswith("probability_")]
    for part in figures_of(len(names)) if names else ():
        caption = ""
        if "applicability" in names[part]:
            caption = (
                "The area of applicability (Meyer and Pebesma 2021), where the covariates are like "
                f"those of the samples, covers {percent(applicable_share(layers) or 0)} of the "
                "map. Elsewhere the map extrapolates, and the validation does not hold."
            )
        panels = [layers[name] for name in names[part]]
        blocks.append(Map(panels, caption, markers, small=True, continues_pairs=bool(blocks)))
    if shares := soil_map.grade_shares():
        rows = [(grade, percent(share)) for grade, share in shares]
        if (ungraded := 1 - sum(share for _, share in shares)) > 1e-9:
            rows.append(("No value (grey)", percent(ungraded)))
        caption = "Each cell is graded by its predicted value."
        if soil_map.mapper.estimate == "mean":
            caption = (
                "Each cell is graded by its predicted mean, which may exceed a threshold even if "
                "most of the soil there does not. The maps of probability allow for that."
            )
        blocks.append(Table([layers["grade"].title, "Share of the area"], rows, caption))
    return blocks


def _methods(maps: MapSet) -> list[Block]:
    """The methods for a paper, and their references."""
    is_brief = has_many_targets(maps.spec)
    statements = {name: _statements(soil_map, is_brief) for name, soil_map in maps.maps.items()}
    groups = _shared_first(statements) if is_brief else _map_by_map(statements)
    paragraphs = [
        text if len(names) == len(maps.maps) else f"{_maps_in_words(maps, names)}: {text}"
        for names, text in groups.items()
    ]
    if is_brief and maps.first.mapper.choice():
        opening = "Each map's method and transform were selected automatically from its results."
        paragraphs.insert(0, opening)
    closing = f"The analysis was done with soil-sampler {__version__}."
    if maps.extent.each:
        closing = (
            "The area over a threshold was estimated as the sum of the cells' areas, each "
            f"weighted by its probability of exceeding the threshold. {closing}"
        )
    cited = (text for soil_map in maps.maps.values() for text in soil_map.mapper.cited())
    references = (Text(reference, "note") for reference in dict.fromkeys(cited))
    return [*map(Text, paragraphs), Text(closing), *references]


def _statements(soil_map: SoilMap, is_brief: bool) -> list[str]:
    """How one map was made and validated. In brief, its validation's figures are left out."""
    mapper = soil_map.mapper
    statements = [_values_account(soil_map)]
    statements += mapper.statements() if is_brief else [mapper.account()]
    if (validation := soil_map.validation) and is_brief:
        statements.append(f"Accuracy was assessed by {validation.method_in_words()}.")
    elif validation:
        statements += [validation.figures_in_words(), validation.coverage_in_words()]
    return [text for text in statements if text]


def _map_by_map(statements: dict[str, list[str]]) -> dict[tuple[str, ...], str]:
    """Each map's whole account, under the names of all the maps that have it."""
    accounts = {name: " ".join(own) for name, own in statements.items()}
    return {tuple(names): account for account, names in names_by_reason(accounts).items()}


def _shared_first(statements: dict[str, list[str]]) -> dict[tuple[str, ...], str]:
    """Each statement once, under the names of the maps that it holds for. Shared ones go first."""
    names_by_statement: dict[str, list[str]] = {}
    for name, own in statements.items():
        for text in own:
            names_by_statement.setdefault(text, []).append(name)
    by_group: dict[tuple[str, ...], list[str]] = {tuple(statements): []}
    for text, names in names_by_statement.items():
        by_group.setdefault(tuple(names), []).append(text)
    return {names: " ".join(texts) for names, texts in by_group.items() if texts}


def _maps_in_words(maps: MapSet, names: Sequence[str]) -> str:
    """The named maps' titles. A property is named once, without depths, if all its maps are."""
    targets = {name: soil_map.mapper.target for name, soil_map in maps.maps.items()}
    of_others = {target.plain_name for name, target in targets.items() if name not in names}
    titles = (
        target.title if target.plain_name in of_others else target.plain_name
        for target in (targets[name] for name in names)
    )
    return "; ".join(dict.fromkeys(titles))


def _values_account(soil_map: SoilMap) -> str:
    """How a site's value came from its bags; empty if it simply is a result."""
    target = soil_map.mapper.target
    time = soil_map.round.time
    text = f"The results were those of {time}. " if time else ""
    if target.stock and target.stock.reference_mass:
        is_linear = target.stock.interpolation == "linear"
        how = "linear interpolation" if is_linear else "a monotone cubic spline"
        text += (
            f"Stocks were calculated at an equivalent soil mass of {target.stock.reference_mass:g} "
            f"Mg/ha, by {how} of cumulative stock on cumulative mass."
        )
    elif target.stock:
        text += f"Stocks were summed over the layers in {target.layer}."
    elif target.layer and target.kind == "continuous" and soil_map.round.only_layer != target.layer:
        text += (
            f"Each site's value was the thickness-weighted mean of its layers in {target.layer}."
        )
    return text.strip()
