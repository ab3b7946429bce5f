"""Sites chosen by judgement, which join the sites of any method."""

from collections import Counter
from dataclasses import replace

import numpy as np

from sampler.core.arrays import Array
from sampler.designs.common.strategy import Design
from sampler.errors import InputError, blame
from sampler.files.tables.points import PointTable, read_points
from sampler.ledger.names import name_key
from sampler.ledger.tables.headings import meaning_of
from sampler.messages import advise, warn
from sampler.spec import limits
from sampler.spec.designs import DesignOptions
from sampler.survey.model import Survey, cells_at
from sampler.survey.sample_set import Samples
from sampler.text import count, listing


def judgement_sites(options: DesignOptions, survey: Survey) -> Samples | None:
    """The sites of `include`, at their own coordinates. An unusable name is left empty."""
    if options.include is None:
        return None
    with blame("design.include"):
        points = _named_by_location(read_points(survey.folder, options.include))
        if len(points.ids) > limits.SITES:
            raise InputError(f"{points.table.name} has over the limit of {limits.SITES:,} sites")
        points = survey.placed(points)
        cells = survey.nearest_cells(points.xy)
        if (cells < 0).any():
            raise InputError(
                f"{points.table.at(np.flatnonzero(cells < 0))}: outside the area; check the "
                "coordinates and their `crs`, or widen the area"
            )
        _warn_of_closed_ground(survey, points, survey.reachable[cells])
        return replace(survey.sample_cells(cells), ids=_names(points), xy=points.xy)


def _named_by_location(points: PointTable) -> PointTable:
    """The points, named from a column of pits or locations if they have no names.

    The column is used only if all its names differ.
    """
    table = points.table
    if len(points.nameless_rows()) == len(points.ids):
        for column, heading in enumerate(table.header):
            names = [str(text) for text in table.texts(column)]
            if meaning_of(heading) == "site" and len(set(names)) == len(names):
                return replace(points, ids=names)
    return points


def _warn_of_closed_ground(survey: Survey, points: PointTable, is_reachable: Array) -> None:
    """Warn of sites on ground that the spec rules out. They are kept, as the user chose them."""
    breaches = survey.rules_out(points.xy)
    is_explained = np.any([np.zeros(len(is_reachable), bool), *breaches.values()], axis=0)
    breaches["on a cell that the access restrictions rule out"] = ~is_reachable & ~is_explained
    for problem, is_faulty in breaches.items():
        if is_faulty.any():
            warn(
                "judgement-site-restricted",
                f"{points.table.at(np.flatnonzero(is_faulty))}: {problem}. A site chosen by "
                "judgement is kept even so, and it may not be safe to dig there.",
                "Check the ground before the fieldwork, or take the site out of `design.include`.",
                key="design.include",
            )


def _names(points: PointTable) -> list[str]:
    """The sites' names. A bare number is dropped, because a lab or crew may write S001 as 1."""
    nameless = set(points.nameless_rows())
    names = ["" if row in nameless else name for row, name in enumerate(points.ids)]
    if numbers := [name for name in names if name.isdigit()]:
        advise(
            "numeric-names-replaced",
            f"{points.table.name}: the names {listing(numbers)} could be taken for other "
            "sites' numbers, so these sites are numbered on from the others. Start a name with a "
            "letter to keep it.",
            key="design.include",
        )
    names = ["" if name.isdigit() else name for name in names]
    uses = Counter(map(name_key, filter(None, names)))
    if repeated := [row for row, name in enumerate(names) if name and uses[name_key(name)] > 1]:
        raise InputError(f"{points.table.at(repeated)}: these sites share a name; rename one")
    return names


def allowing_for(sites: Samples | None, options: DesignOptions, survey: Survey) -> Survey:
    """The survey as the method is to see it, with these sites as samples that await results.

    A probability design may still draw their cells, unless min_distance forbids it. Those cells are
    the likeliest hot spots, so a mean that left them out would be biased low.
    """
    if sites is None or (options.is_probability_design and not options.min_distance):
        return survey
    return survey.with_planned_sites(sites)


def with_judgement_sites(design: Design, sites: Samples | None, survey: Survey) -> Design:
    """The design with the judgement sites added.

    They come last, so that the method's own sites keep their names, order and weights.
    """
    if sites is None or not len(sites):
        return design
    joined = _appended(design, sites, design.site_xy(survey))
    by_field = {}
    for number, own_design in design.by_field.items():
        own = sites.keep(survey.field_of_cell[sites.cells] == number)
        own = replace(own, cells=cells_at(survey.fields[number].cells, own.cells))
        assert own_design.xy is not None
        by_field[number] = _appended(own_design, own, own_design.xy)
    were = "was" if len(sites) == 1 else "were"
    account = (
        f"{design.account} In addition, {count(len(sites), 'site')} {were} chosen by judgement. "
        "Results from such sites are used for maps and exceedances, but not to estimate means."
    )
    return replace(joined, account=account, by_field=by_field)


def _appended(design: Design, sites: Samples, own_xy: Array) -> Design:
    """The design with these sites at its end, blank in its columns and in its first stage."""
    blanks = [None] * len(sites)
    stages = design.stages
    return replace(
        design,
        cells=np.append(design.cells, sites.cells),
        xy=np.vstack([own_xy, sites.xy]),
        columns={name: [*values, *blanks] for name, values in design.columns.items()},
        stages=None if stages is None else np.append(stages, np.ones(len(sites), int)),
        judgement_names=[*design.judgement_names, *sites.ids],
    )
