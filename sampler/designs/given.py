"""Sites from a file."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array, Rng
from sampler.core.search.spacing import SLACK, nearest_distance, spaced
from sampler.designs.common.constraints import Constraints
from sampler.designs.common.strategy import Design, Strategy
from sampler.errors import InputError, UnmetError
from sampler.files.tables.points import PointTable, read_points
from sampler.measures import length
from sampler.messages import advise, warn
from sampler.spec import limits
from sampler.spec.designs import GivenOptions
from sampler.survey.model import Survey
from sampler.text import count, fold, listing

_NOTICEABLE_MOVE = 0.5  # metres


class _Sites(NamedTuple):
    """The file's points, the cell of each, and the (x, y) that each will have as a site."""

    points: PointTable
    cells: Array
    xy: Array


class Method(Strategy[GivenOptions]):
    """Takes the sites from a table, and holds them to the same constraints as any design."""

    title = "a list of sites chosen beforehand"
    aims = ("mmsd", "mean_uncertainty")
    purpose = (
        "The sites were supplied in a file, and are evaluated here in the same way as any other "
        "design."
    )
    is_by_field = False

    def inspect(self, survey: Survey, rules: Constraints) -> None:
        """Reads the sites, refuses any that break a constraint, and keeps them for `place`."""
        points = self._read_points(survey)
        cells = survey.nearest_cells(points.xy)
        _refuse(points, cells < 0, "outside the area")
        if self.options.snap:
            xy = survey.xy(cells)
        else:
            xy = points.xy
            _check_exact_positions(survey, points)
        sites = _Sites(points, cells, xy)
        _check_constraints(survey, rules, sites)
        self._sites = sites

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """The sites that `inspect` read, in the file's order, with its ids if no row lacks one."""
        points, cells, xy = self._sites
        metres_moved = np.hypot(*(xy - points.xy).T)
        moved_count = int(np.count_nonzero(metres_moved > _NOTICEABLE_MOVE))
        if moved_count:
            warn(
                "given-sites-moved",
                f"{count(moved_count, 'given site')} moved to the centre of the nearest cell, by "
                f"up to {length(metres_moved.max())}.",
                "Set `design.snap` to false to keep the file's coordinates.",
                key="design.snap",
            )
        nameless = points.nameless_rows()
        if 0 < len(nameless) < len(points.ids):
            advise(
                "given-sites-renumbered",
                f"{points.table.at(nameless)}: no id, so all the sites are numbered afresh. Give "
                "every row an id to keep the file's ids.",
            )
        account = (
            f"A sample of {count(len(cells), 'site')} was chosen beforehand and read from the "
            f"file {self.options.path}."
        )
        if moved_count:
            account += " Each site was moved to the centre of the nearest cell."
        return Design(
            cells,
            account,
            columns={"moved_m": metres_moved.round(2)},
            xy=xy,
            ids=None if nameless else points.ids,
        )

    def _read_points(self, survey: Survey) -> PointTable:
        """The file's first `n` rows, or all, in the working CRS."""
        options = self.options
        points = read_points(survey.folder, options)
        row_count = len(points.ids)
        wanted = options.n or row_count
        if row_count < wanted:
            raise UnmetError(f"{options.path} has only {count(row_count, 'site')}", "design.n")
        if wanted > limits.SITES:
            raise InputError(f"{options.path} has over the limit of {limits.SITES:,} sites; set n")
        points = survey.placed(points.keep(np.arange(wanted)))
        uses = Counter(map(fold, points.ids))
        repeated_ids = [name for name in points.ids if uses[fold(name)] > 1]
        if repeated_ids:
            names = listing(dict.fromkeys(repeated_ids))
            raise InputError(f"{options.path} repeats the id {names}; rename")
        return points


def _check_exact_positions(survey: Survey, points: PointTable) -> None:
    """Refuse unsnapped points that break a rule, and warn of any that lie on no cell."""
    for problem, is_faulty in survey.rules_out(points.xy).items():
        _refuse(points, is_faulty, problem)
    rows_on_no_cell = np.flatnonzero(survey.locate(points.xy) < 0)
    if rows_on_no_cell.size:
        warn(
            "given-site-off-cell",
            f"{points.table.at(rows_on_no_cell)}: on no cell of the area, so the covariates were "
            "taken from the nearest cell.",
        )


def _check_constraints(survey: Survey, rules: Constraints, sites: _Sites) -> None:
    """Refuse sites that cannot be reached, or are too close to a sample or to an earlier site."""
    points, cells, xy = sites
    _refuse(points, ~survey.reachable[cells], "on a cell that `access` rules out")
    is_near_a_sample = nearest_distance(xy, survey.samples.xy) < rules.min_distance - SLACK
    _refuse(
        points,
        is_near_a_sample | ~rules.allows(cells),
        "too close to an existing sample (to sample it again, use the method revisit)",
    )

    _, first_in_its_cell = np.unique(cells, return_index=True)
    no_fixed_sites = xy[:0]
    far_enough_apart = spaced(xy, rules.min_distance, no_fixed_sites, len(xy))
    is_crowded = np.ones(len(cells), bool)
    is_crowded[np.intersect1d(first_in_its_cell, far_enough_apart)] = False
    _refuse(points, is_crowded, "in the same cell as an earlier site, or within min_distance of it")


def _refuse(points: PointTable, is_faulty: Array, problem: str) -> None:
    """Raise `UnmetError` naming the rows of the faulty points, if there are any."""
    if is_faulty.any():
        where = points.table.at(np.flatnonzero(is_faulty))
        raise UnmetError(f"{where}: {problem}; move or delete these sites", "design.path")
