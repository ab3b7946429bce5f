"""A campaign's bags, under every name that a lab may send back."""

import re
from collections import Counter

import numpy as np

from sampler.files.tables.points import PointTable
from sampler.files.tables.table import TextTable
from sampler.ledger.bags import label_stem
from sampler.ledger.log.places import Place
from sampler.ledger.progress import Progress
from sampler.ledger.sheet import StandingBag, sheet_columns, standing_bags
from sampler.messages import warn
from sampler.spec.inputs import SampleTable
from sampler.survey.lab.bags import BagTable
from sampler.survey.lab.joining import Register

_UNMARKED = "These results are of sites not marked collected, so their planned positions are used"
_INACCESSIBLE = (
    "These results are of sites marked inaccessible. Their planned positions are used, so mark "
    "them again if they were taken elsewhere"
)
_IN_CONFLICT = (
    "The visits disagree about these results' sites; `sampler status` says how to settle that"
)
_RELABELLED = "These results have a lost site's label, and are taken to be from its stand-in"


def register_of(progress: Progress, title: str) -> Register:
    """A result is expected of each bag that was collected; or of all, if none is marked so."""
    standing = standing_bags(progress)
    stand_ins = _only_stand_ins(progress)
    relabelled = [entry for entry in standing if entry.site.id in stand_ins]
    standing = [entry for entry in standing if entry.site.id not in stand_ins]
    is_collected = np.array([entry.site.status == "collected" for entry in standing])
    is_planned = np.array([entry.site.id in progress.sites for entry in standing])
    has_marks = bool(is_collected.any())

    if not (has_marks or progress.run.is_zonal):
        warn(f"No site of {title} is marked collected, so each is taken to lie where planned.")

    aliases = [(label_stem(entry.bag), row) for row, entry in enumerate(standing)]
    doubts: dict[str, str] = {}
    for entry in standing:
        if doubt := _doubt_about(entry.site, progress, has_marks):
            doubts |= dict.fromkeys((entry.bag.bag_id, label_stem(entry.bag)), doubt)
    row_of_bag = {entry.bag.bag_id: row for row, entry in enumerate(standing)}
    for bag, site, _ in relabelled:
        row = row_of_bag[stand_ins[site.id] + bag.bag_id.removeprefix(site.id)]
        aliases += [(bag.bag_id, row), (site.id, row)]
        doubts |= dict.fromkeys((bag.bag_id, site.id), _RELABELLED)

    numbered = re.compile(rf"{progress.run.design.prefix}([0-9]+)")
    numbers = [(match[1], row) for name, row in aliases if (match := numbered.fullmatch(name))]
    return Register(
        title=title,
        noun="bag",
        bags=_as_table(progress, standing, title),
        is_expected=is_collected if has_marks else is_planned,
        aliases=aliases,
        numbers=numbers,
        doubts=doubts,
    )


def _doubt_about(site: Place, progress: Progress, has_marks: bool) -> str:
    """Why a result from this site may be mapped in the wrong place, if it may."""
    if site.id in progress.conflicts:
        return _IN_CONFLICT
    if site.status == "inaccessible":
        return _INACCESSIBLE
    return _UNMARKED if has_marks and site.status != "collected" else ""


def _only_stand_ins(progress: Progress) -> dict[str, str]:
    """For each designed site that was not collected, its stand-in, if exactly one was."""
    collected = [site for site in progress.sites.values() if site.status == "collected"]
    in_each_row = Counter(site.row for site in collected)
    return {
        progress.run.sites.ids[site.row]: site.id
        for site in collected
        if site.replaces and in_each_row[site.row] == 1
    }


def _as_table(progress: Progress, standing: list[StandingBag], title: str) -> BagTable:
    """As if the lab sheet had been written for all these bags, and read again."""
    header = sheet_columns(progress.run)
    rows = [[_as_text(entry.row[name]) for name in header] for entry in standing]
    table = TextTable(title, header, rows, lines=list(range(2, len(rows) + 2)), decimal=".")
    xy = np.array([(entry.row["x"], entry.row["y"]) for entry in standing])
    points = PointTable(table, [entry.site.id for entry in standing], xy, progress.run.crs)
    return BagTable.of(points, SampleTable(path="lab-sheet.csv"))


def _as_text(value: object) -> str:
    return "" if value is None else str(value)
