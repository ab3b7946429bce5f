"""The bags that results can be joined to, under every name that a lab may send back."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from pyproj import CRS

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.ledger.bag_table import BagTable
from sampler.ledger.bags import label_stem
from sampler.ledger.design import DesignNotes, Draw
from sampler.ledger.log.places import Place
from sampler.ledger.names import NameIndex, site_number
from sampler.ledger.progress import Progress
from sampler.ledger.records import Bag, Role, Site, Support
from sampler.ledger.roles import role_by_method
from sampler.ledger.run import StoredRun
from sampler.ledger.sheet.headings import PLANNED
from sampler.ledger.sheet.writing import StandingBag, standing_bags
from sampler.messages import warn
from sampler.notices import Notice
from sampler.spec.depths import Depth

# Each text is completed by a list of the names that it applies to.
_UNMARKED = Notice(
    "sites-not-marked-collected",
    "These results are of sites not marked collected in the field log, so their planned positions "
    "are used",
)
_INACCESSIBLE = Notice(
    "results-from-inaccessible-sites",
    "These results are of sites marked inaccessible in the field log, and their planned positions "
    "are used",
    advice="If the samples were taken elsewhere, mark those sites again.",
)
_IN_CONFLICT = Notice(
    "field-records-disagree",
    "The field records of the visits disagree about these results' sites, so their positions may "
    "be wrong",
    advice="`sampler status` says how to settle that.",
)
_RELABELLED = Notice(
    "results-assigned-to-replacements",
    "These results have a lost site's label, and are taken to be from the reserve or substitute "
    "that replaced it",
)
# What `estimate.by` can name of a run's sites.
_ATTRIBUTES = ("field", "stratum", "time", "note", "position", "collector")


@dataclass(frozen=True)
class Register:
    """Bags and their positions. Messages call their source `title`, and each of them a `noun`.

    `aliases` are further names for the bags, and `numbers` the bare numbers of their sites.
    `is_expected` marks the bags that should have a result. `doubts` has, for some names, the notice
    to give if a result comes under that name.
    """

    title: str
    noun: str
    bags: list[Bag]
    xy: Array
    crs: CRS | None
    is_expected: Array
    aliases: Sequence[tuple[str, int]] = ()
    numbers: Sequence[tuple[str, int]] = ()
    doubts: dict[str, Notice] = field(default_factory=dict)
    reserved_names: Iterable[str] = ()
    notes: DesignNotes = field(default_factory=DesignNotes)

    @cached_property
    def index(self) -> NameIndex:
        """An index of the bags by their own names and their aliases."""
        return NameIndex([*((bag.name, row) for row, bag in enumerate(self.bags)), *self.aliases])

    @classmethod
    def from_run(cls, progress: Progress, title: str) -> "Register":
        """Build the register of a run's bags.

        A result is expected for each bag that was collected, or for all if none is marked so.
        """
        run = progress.run
        standing = standing_bags(progress)
        stand_ins = _only_stand_ins(progress)
        relabelled = [entry for entry in standing if entry.site.id in stand_ins]
        standing = [entry for entry in standing if entry.site.id not in stand_ins]
        is_collected = np.array([entry.site.status == "collected" for entry in standing])
        is_planned = np.array([entry.site.id in progress.sites for entry in standing])
        has_marks = bool(is_collected.any())
        if not (has_marks or run.is_zonal):
            warn(
                "planned-positions-assumed",
                f"No site of {title} is marked collected in the field log, so each is taken to "
                "lie where planned.",
            )

        aliases = [(label_stem(entry.bag), row) for row, entry in enumerate(standing)]
        doubts: dict[str, Notice] = {}
        for entry in standing:
            if doubt := _doubt_about(entry.site, progress, has_marks):
                doubts |= dict.fromkeys((entry.bag.bag_id, label_stem(entry.bag)), doubt)
        row_of_bag = {entry.bag.bag_id: row for row, entry in enumerate(standing)}
        for bag, site, _ in relabelled:
            row = row_of_bag[stand_ins[site.id] + bag.bag_id.removeprefix(site.id)]
            aliases += [(bag.bag_id, row), (site.id, row)]
            doubts |= dict.fromkeys((bag.bag_id, site.id), _RELABELLED)
        numbered = ((site_number(name, run.design.prefix), row) for name, row in aliases)
        return cls(
            title=title,
            noun="bag",
            bags=[_as_a_bag(run, entry) for entry in standing],
            xy=np.array([(entry.row["x"], entry.row["y"]) for entry in standing]),
            crs=run.crs,
            is_expected=is_collected if has_marks else is_planned,
            aliases=aliases,
            numbers=[(str(number), row) for number, row in numbered if number is not None],
            doubts=doubts,
            reserved_names=[run.last_label()],
        )

    @classmethod
    def from_positions(cls, table: BagTable) -> "Register":
        """Build a register from a table of points. A repeated name must have one position."""
        points = table.points
        if not any(bag.site.is_named for bag in table.bags):
            raise InputError(f"{table.name} has no column of names; give `positions.id`")
        # A sheet of bags gives their depths too. Otherwise the depths come from the results.
        lists_bags = any(bag.name != bag.site.name for bag in table.bags) and table.is_by_bag
        bags = {}
        first_row_of: dict[str, int] = {}
        for row, bag in enumerate(table.bags):
            first_row = first_row_of.setdefault(bag.site.name, row)
            if (points.xy[row] != points.xy[first_row]).any():
                raise InputError(
                    f'{points.table.at([first_row, row])}: "{bag.site.name}" is at two places; '
                    "rename one"
                )
            attributes = dict(zip(points.table.header, points.table.rows[row], strict=True))
            site = bag.site._replace(attributes=attributes)
            if lists_bags:
                bags[row] = bag._replace(site=site)
            elif row == first_row:
                bags[row] = Bag(site.name, site)
        return cls(
            title=table.name,
            noun="point",
            bags=list(bags.values()),
            xy=points.xy[list(bags)],
            crs=points.crs,
            is_expected=np.ones(len(bags), bool),
            aliases=[(bag.site.name, row) for row, bag in enumerate(bags.values())],
            reserved_names=table.reserved_names,
            notes=table.notes,
        )


def draw_of(run: StoredRun, row: int) -> Draw | None:
    """How the designed site in this row of a run was drawn, if the run is a probability sample."""
    design = run.sampling_design
    return (
        Draw(design, row + 1, run.strata[row]) if design and not run.is_by_judgement(row) else None
    )


def _as_a_bag(run: StoredRun, entry: StandingBag) -> Bag:
    planned, place, facts = entry
    site = Site(
        name=place.id,
        role=role_of(run, place.row),
        draw=draw_of(run, place.row),
        support=support_of(run, place.row),
        cores=cores_of(run, place.row),
        planned=(facts[PLANNED[0]], facts[PLANNED[1]]),
        position=facts["position"],
        attributes={name: facts[name] for name in _ATTRIBUTES if name in facts},
    )
    has_a_depth = planned.top is not None and planned.bottom is not None
    depth = Depth(planned.top or 0.0, planned.bottom or 0.0) if has_a_depth else None
    return Bag(planned.bag_id, site, depth=depth, duplicate_of=planned.duplicate_of)


def role_of(run: StoredRun, row: int) -> Role:
    """The role of the site in this row of a run: drawn, systematic, purposive or judgement."""
    if run.is_by_judgement(row):
        return "judgement"
    return role_by_method(run.design, is_drawn=run.sampling_design is not None)


def cores_of(run: StoredRun, row: int) -> int:
    """The number of cores in each bag of the site in this row of a run."""
    composite = run.protocol.composite
    return composite.cores if composite and support_of(run, row) != "point" else 1


def support_of(run: StoredRun, row: int) -> Support:
    """The sample support of the site in this row of a run: a point, cores or a zone."""
    if run.is_zonal:
        return "zone" if run.is_a_zone(row) else "point"
    return "cores" if run.protocol.composite else "point"


def _doubt_about(site: Place, progress: Progress, has_marks: bool) -> Notice | None:
    """The notice that says why a result from this site may be misplaced, if it may be."""
    if site.id in progress.conflicts:
        return _IN_CONFLICT
    if site.status == "inaccessible":
        return _INACCESSIBLE
    return _UNMARKED if has_marks and site.status != "collected" else None


def _only_stand_ins(progress: Progress) -> dict[str, str]:
    """Map each uncollected designed site to its stand-in, where exactly one was collected."""
    collected = [site for site in progress.sites.values() if site.status == "collected"]
    in_each_row = Counter(site.row for site in collected)
    return {
        progress.run.sites.ids[site.row]: site.id
        for site in collected
        if site.replaces and in_each_row[site.row] == 1
    }
