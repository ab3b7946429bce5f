"""What all reports share: the area and date, the warnings, and what a result was made from."""

from dataclasses import replace
from datetime import date

from sampler import measures
from sampler.content import Section, Text
from sampler.files.coordinates.crs import crs_label
from sampler.measures import is_metric, shown
from sampler.notices import Notice, caveats
from sampler.results.versions import versions
from sampler.spec.model import Spec, source_of
from sampler.survey.model import Survey
from sampler.text import count, figure

_HECTARES_IN_A_KM2 = 100


def area_in_words(survey: Survey) -> str:
    """The size of the study area: the sum of a farm's fields, or else `area_of_cells`."""
    if survey.fields:
        return measures.field_area(sum(map(survey.hectares_on_paper, survey.fields)))
    return area_of_cells(survey)


def area_of_cells(survey: Survey) -> str:
    """The cells' area in km², or in hectares below 1 km²; or the number of listed places."""
    if survey.km2 is None:
        return count(survey.size, "place")
    if survey.km2 >= 1 and is_metric():
        return f"{figure(survey.km2)} km²"
    return measures.area(_HECTARES_IN_A_KM2 * survey.km2)


def about_coordinates(survey: Survey) -> str:
    """A caption's sentence on the CRS. It is empty if the map shows no coordinates."""
    has_them = is_metric() and survey.knows_where_it_is
    return f"Coordinates are metres in {crs_label(survey.crs)}." if has_them else ""


def today() -> str:
    """The local date, as YYYY-MM-DD."""
    return date.today().isoformat()


def file_name(path: str) -> str:
    """What follows the last "/" of a path in the spec."""
    return path.rpartition("/")[2]


def warnings_section(notices: list[Notice]) -> Section:
    """The caveats for the reader. If there are none, the section is left out of the report."""
    return Section("Warnings", [Text(text, "warning") for text in caveats(notices)])


def provenance_section(spec: Spec, survey: Survey, inputs: dict[str, str]) -> Section:
    """What it takes to repeat a result. `inputs` has the SHA-256 of each file that was read."""
    source = source_of(spec)
    grid = survey.grid
    if grid:
        unit = shown().length
        sides = " × ".join(f"{side * unit.factor:.4g}" for side in (grid.dx, grid.dy))
        area = f"{count(survey.size, 'cell')} of {sides} {unit.symbol}"
    else:
        area = area_in_words(survey)
    spec_name = " --set ".join([source.path.name, *source.overrides])
    software = ", ".join(f"{name} {version}" for name, version in versions().items())
    files = ", ".join(f"{file_name(path)} ({digest[:16]})" for path, digest in inputs.items())
    lines = [
        f"Spec: {spec_name}. Seed: {spec.seed}. Working CRS: {crs_label(survey.crs)}. "
        f"Area: {area}. Software: {software}."
    ]
    if files:
        lines.append(f"Input files, with the first 16 digits of their SHA-256: {files}.")
    lines += [
        f"{layer.name}: {layer.account}, fetched on {layer.fetched}. {layer.credit}. {layer.notice}"
        for layer in survey.public_layers
    ]
    return Section("Provenance", [Text(line, "note") for line in lines])


def as_appendix(sections: list[Section]) -> list[Section]:
    """The sections that have any content, numbered as appendices."""
    filled = [section for section in sections if section.blocks]
    if len(filled) == 1:
        return [replace(filled[0], title=f"Appendix. {filled[0].title}")]
    return [
        replace(section, title=f"Appendix {number}. {section.title}")
        for number, section in enumerate(filled, 1)
    ]
