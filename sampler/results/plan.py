"""Everything that a run has worked out, ready to be written."""

import hashlib
import json
import math
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sampler.comparison.baseline import AgainstRandom, Baseline
from sampler.comparison.metrics import METRICS
from sampler.content import Layer, Markers
from sampler.core.arrays import Array
from sampler.designs.common.coverage import farthest_first
from sampler.designs.common.strategy import Design, Strategy
from sampler.designs.common.substitute_rules import SubstituteRule
from sampler.field.protocol.sampling import Sampling, site_rows_by_field
from sampler.field.reserves import Reserves
from sampler.field.routes.itinerary import Itinerary
from sampler.field.substitutes import SCORES
from sampler.files.basemap.scenery import Scenery
from sampler.ledger.bags import PlannedBag, bags_by_site
from sampler.ledger.names import reserve_name, site_number
from sampler.ledger.roles import role_by_method
from sampler.ledger.sheet.headings import PRIORITY, ROLE
from sampler.model.approximation import Approximation
from sampler.model.review import KrigingReview
from sampler.notices import Notice
from sampler.results.sizing import Sizing
from sampler.spec.model import Spec, is_zonal, lists_bags
from sampler.survey.model import Survey
from sampler.survey.parts import Zone
from sampler.text import count, free_name
from sampler.units import M2_PER_HECTARE

# Names that a GeoPackage or a GeoDataFrame uses for itself.
_GIS_NAMES = {"fid", "geom", "geometry"}
_SCORE_DECIMALS = 5
RESERVE_COLUMNS = ("site_id", "rank", "x", "y", "lon", "lat", *SCORES, "reserve_id")


def position_columns(survey: Survey, xy: Array) -> dict[str, Array]:
    """The columns x and y to the millimetre, and lon and lat to about a centimetre."""
    x, y = xy.round(3).T
    lon, lat = survey.lonlat(xy).round(7).T
    return {"x": x, "y": y, "lon": lon, "lat": lat}


def reserve_table(survey: Survey, site_ids: list[str], reserves: Reserves | None) -> dict[str, Any]:
    """The columns of `reserves.csv`."""
    if reserves is None:
        return {name: [] for name in RESERVE_COLUMNS}
    ids = [site_ids[site] for site in reserves.site]
    columns: dict[str, Any] = {"site_id": ids, "rank": reserves.rank}
    columns |= position_columns(survey, reserves.places.xy)
    for score in SCORES:
        columns[score] = getattr(reserves.places, score).round(_SCORE_DECIMALS)
    columns["reserve_id"] = [
        reserve_name(site_id, rank) for site_id, rank in zip(ids, reserves.rank, strict=True)
    ]
    return columns


class KrigedTarget(NamedTuple):
    """What the new sites do for one target's kriged map. The only `target` has no `name`."""

    name: str
    review: KrigingReview
    metrics: dict[str, float]

    @property
    def variance_reduction(self) -> float | None:
        """The share of the mean kriging variance that the new sites remove, if there was a map."""
        before = self.metrics.get("mean_kriging_variance_before")
        return 1 - self.metrics["mean_kriging_variance"] / before if before else None

    def layer_name(self, name: str) -> str:
        """The name that one of this target's maps has among the plan's layers."""
        return f"{self.name}_{name}" if self.name else name


@dataclass(frozen=True)
class Placement:
    """A design on its ground. `ids` names the new sites, in the design's order.

    A spec `has_own_results` if it already names the lab's results for these very sites.
    """

    spec: Spec
    survey: Survey
    strategy: Strategy[Any]
    design: Design
    ids: list[str]
    has_own_results: bool

    @cached_property
    def xy(self) -> Array:
        """The new sites' coordinates: sites × 2, in metres."""
        return self.design.site_xy(self.survey)

    def is_by_judgement(self, site: int) -> bool:
        """Whether the site in this row was chosen by judgement, and not by the method."""
        return site >= self.design.designed_count

    def is_a_zone(self, site: int) -> bool:
        """Whether the site in this row is a composite over a zone, and so lies at no one point."""
        return is_zonal(self.spec) and not self.is_by_judgement(site)

    @property
    def spacing(self) -> float:
        """The grid's spacing in metres, or else the mean spacing of new and existing sites."""
        if self.strategy.options.is_revisit:  # the existing samples are the very same places
            return self.survey.without_samples().mean_spacing(len(self.ids))
        return self.design.spacing or self.survey.mean_spacing(len(self.ids))

    @property
    def substitute_rule(self) -> SubstituteRule:
        """How a substitute is found for a site that the method chose."""
        return self.strategy.substitute_rule(self.design.drawn_as)

    @cached_property
    def rows_by_field(self) -> dict[int, Array]:
        """On a farm, the rows of each field's sites, by the field's number."""
        return site_rows_by_field(self.survey, self.design) if self.survey.fields else {}

    def spacing_in(self, field_number: int) -> float:
        """The `spacing` of the sites in one field of a farm."""
        design = self.design.by_field.get(field_number)
        if design and design.spacing:
            return design.spacing
        sites = len(self.rows_by_field[field_number])
        return math.sqrt(M2_PER_HECTARE * self.survey.fields[field_number].hectares / sites)


@dataclass(frozen=True)
class Assessment:
    """How good a design is. There is a `baseline` only if a report is to be written."""

    metrics: dict[str, float]
    layers: dict[str, Layer]
    field_metrics: dict[int, dict[str, float]] = field(default_factory=dict)
    approximations: dict[str, Approximation] = field(default_factory=dict)
    kriged: list[KrigedTarget] = field(default_factory=list)
    baseline: Baseline | None = None


@dataclass(frozen=True)
class Cards:
    """Everything that the field's cards show, but for the sites themselves.

    `kept_fingerprint` is that of an earlier run, whose printed cards are still in use.
    """

    sampling: Sampling
    bags: list[PlannedBag]
    reserve_columns: dict[str, Any]
    itinerary: Itinerary
    kept_fingerprint: str = ""


@dataclass(frozen=True)
class Plan(Placement):
    """All that a run has worked out. `inputs` has each file's SHA-256, and `timings` seconds."""

    assessment: Assessment
    cards: Cards
    sizing: Sizing | None
    scenery: Scenery
    inputs: dict[str, str]
    notices: list[Notice]
    timings: dict[str, float]

    @classmethod
    def of(cls, placement: Placement, **parts: Any) -> "Plan":
        """A placement, with the other fields as its `parts`."""
        own = {entry.name: getattr(placement, entry.name) for entry in fields(Placement)}
        return cls(**own, **parts)

    @property
    def protocol_fingerprint(self) -> str:
        """A digest of the bags and cores; empty if the run lists none."""
        if not lists_bags(self.spec):
            return ""
        cores = [xy.round(1).tolist() for _, xy in sorted(self.cards.sampling.cores.items())]
        return hashlib.sha256(json.dumps([self.cards.bags, cores]).encode()).hexdigest()[:8]

    @property
    def sites_fingerprint(self) -> str:
        """A digest of the sites' names and positions."""
        listed = "".join(
            f"{name},{x:.2f},{y:.2f}\n" for name, (x, y) in zip(self.ids, self.xy, strict=True)
        )
        return f"run-{hashlib.sha256(listed.encode()).hexdigest()[:8]}"

    @property
    def fingerprint(self) -> str:
        """A digest of the printed sites, reserves and route, which ties a field log to them."""
        if self.cards.kept_fingerprint:
            return self.cards.kept_fingerprint
        tables = (self.columns, self.cards.reserve_columns)
        printed = [
            f"{degrees:.6f}" for table in tables for degrees in (*table["lon"], *table["lat"])
        ]
        printed += self.cards.reserve_columns["reserve_id"]
        printed += self.cards.itinerary.schedule()
        if lists_bags(self.spec):
            printed.append(self.protocol_fingerprint)
        digest = hashlib.sha256(",".join(printed).encode()).hexdigest()[:6]
        return f"{self.sites_fingerprint}-{digest}"

    @property
    def reachable_share(self) -> float:
        """The share of the area's cells that access allows."""
        return float(self.survey.reachable.mean())

    @property
    def has_ranked_reserves(self) -> bool:
        """Whether there are reserves, and they were ranked rather than drawn at random."""
        has_reserves = bool(self.cards.reserve_columns["site_id"])
        return has_reserves and not self.substitute_rule.draws_at_random

    @cached_property
    def priorities(self) -> dict[int, int]:
        """Each site's priority from 1, by its row. A site chosen by judgement has none.

        It is empty where no site can be spared before another: every field, zone and stratum needs
        its own. A method that does not rank its sites gets the farthest-first order.
        """
        if len(self.survey.fields) > 1 or self.cards.sampling.zones:
            return {}
        designed = self.design.designed_count
        if self.strategy.options.is_ranked:
            return {row: row + 1 for row in range(designed)}
        if self.design.is_drawn:
            return {}
        xy = self.xy[:designed]
        centred = xy - xy.mean(axis=0)  # the distances are worked out in single precision
        order = farthest_first(centred.T, fixed=np.empty((0, 2)))
        return {row: priority for priority, row in enumerate(order.tolist(), 1)}

    def random_median(self, metric: str) -> float:
        """What a typical random design of this size scores; NaN if that is not known."""
        if self.assessment.baseline is None or metric not in self.assessment.baseline.metrics:
            return np.nan
        return self.assessment.baseline.median(metric)

    def against_random(self) -> dict[str, AgainstRandom]:
        """A verdict on each metric that the random designs have too, in the order of `METRICS`."""
        if self.assessment.baseline is None:
            return {}
        return {
            name: self.assessment.baseline.judge(name, self.assessment.metrics[name])
            for name in METRICS
            if name in self.assessment.metrics and name in self.assessment.baseline.metrics
        }

    @cached_property
    def expected(self) -> dict[str, Any]:
        """Each covariate's value at the sites, under the user's own names."""
        values = self.survey.values[:, self.design.cells]
        columns: dict[str, Any] = {}
        variables = self.survey.variables + self.survey.constants
        for variable in sorted(variables, key=lambda variable: variable.row):
            at_sites = values[variable.row]
            if variable.kind == "categorical":
                columns[variable.name] = [variable.labels[int(code)] for code in at_sites]
            else:  # by way of text, so that float32's 0.1 does not become 0.10000000149
                columns[variable.name] = [float(str(value)) for value in at_sites]
        return columns

    @cached_property
    def columns(self) -> dict[str, Any]:
        """The table of `sites.csv`."""
        survey = self.survey
        columns: dict[str, Any] = {"site_id": self.ids, "order": np.arange(1, len(self.ids) + 1)}
        columns |= position_columns(survey, self.xy)
        if survey.fields:
            numbers = survey.field_of_cell[self.design.cells]
            columns["field"] = [survey.fields[number].name for number in numbers]
        if self.design.judgement_names:
            own_role = role_by_method(self.strategy.options, is_drawn=self.design.is_drawn)
            sites = range(len(self.ids))
            columns[ROLE] = [
                "judgement" if self.is_by_judgement(site) else own_role for site in sites
            ]
        columns |= self.design.columns
        if self.cards.sampling.zones:
            zones = [self.zone_of(site) for site in range(len(self.ids))]
            columns["zone"] = [zone.name for zone in zones]
            columns["hectares"] = [
                None if self.is_by_judgement(site) else round(zone.shape.area / M2_PER_HECTARE, 3)
                for site, zone in enumerate(zones)
            ]
        if survey.places:
            columns["place_id"] = [survey.places.ids[cell] for cell in self.design.cells]
        if self.priorities and not self.strategy.options.is_ranked:
            columns[PRIORITY] = [self.priorities.get(site) for site in range(len(self.ids))]
        taken = set(columns) | _GIS_NAMES
        for name, values in self.expected.items():
            columns[free_name(name, taken, "_covariate")] = values
        return columns

    @cached_property
    def bags_of(self) -> dict[str, list[PlannedBag]]:
        """Each site's bags, by its name."""
        return bags_by_site(self.cards.bags)

    def zone_of(self, site: int) -> Zone:
        """The zone of the site in this row, if the plan has zones."""
        return self.cards.sampling.zones[self.cards.sampling.zone_of_site[site]]

    @cached_property
    def core_columns(self) -> dict[str, Any]:
        """The table of `cores.csv`: site by site, each in walking order."""
        by_site = sorted(self.cards.sampling.cores.items())
        columns: dict[str, Any] = {
            "site_id": [self.ids[site] for site, xy in by_site for _ in xy],
            "core": [core for _, xy in by_site for core in range(1, len(xy) + 1)],
        }
        all_xy = np.vstack([np.empty((0, 2)), *(xy for _, xy in by_site)])
        return columns | position_columns(self.survey, all_xy)

    @cached_property
    def zone_columns(self) -> dict[str, list[Any]]:
        """A row for each zone. One with several composites lists all their sites."""
        zones = self.cards.sampling.zones
        sites_by_zone: list[list[str]] = [[] for _ in zones]
        for site, zone in sorted(self.cards.sampling.zone_of_site.items()):
            if not self.is_by_judgement(site):
                sites_by_zone[zone].append(self.ids[site])
        columns: dict[str, list[Any]] = {"site_id": [" ".join(ids) for ids in sites_by_zone]}
        if self.survey.fields:
            columns["field"] = [zone.field for zone in zones]
        columns["zone"] = [zone.name for zone in zones]
        columns["hectares"] = [round(zone.shape.area / M2_PER_HECTARE, 3) for zone in zones]
        return columns

    def in_words(self) -> str:
        """What was designed, in a line."""
        where = f" in {count(len(self.rows_by_field), 'field')}" if self.survey.fields else ""
        sites = count(self.design.designed_count, "site")
        added = len(self.design.judgement_names)
        also = f", beside {added:,} chosen by judgement" if added else ""
        return f"Designed {sites}{where} by {self.strategy.options.method}{also}."

    @cached_property
    def markers(self) -> list[Markers]:
        """The new sites and the existing samples, for maps. A site such as S007 shows as 7."""
        if self.design.ids:  # the user's own names
            labels = self.ids
        else:
            prefix = self.strategy.options.prefix
            labels = [str(site_number(name, prefix) or name) for name in self.ids]
        return [
            Markers("New site", self.xy, "site", labels),
            Markers("Existing sample", self.survey.samples.xy, "existing"),
        ]

    @cached_property
    def layers(self) -> dict[str, Layer]:
        """The maps that go to `rasters/`."""
        survey = self.survey
        layers = self.design.rasters | self.assessment.layers
        if not survey.reachable.all():
            codes = survey.reachable.astype(np.int8)
            layers["reachable"] = Layer("Reachable", codes, classes={0: "0", 1: "1"})
        taken = {name.casefold() for name in layers}
        for variable in survey.variables + survey.constants:
            if variable.name in survey.derived:
                name = free_name(variable.name, taken, "_covariate")
                layers[name] = Layer(variable.name, survey.values[variable.row])
        return layers
