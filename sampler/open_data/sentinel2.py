"""Composites of Sentinel-2 surface reflectance: the median NDVI, or the median of bare soil."""

import calendar
import statistics
from collections.abc import Sequence
from datetime import date
from functools import cached_property, partial
from typing import Any

import numpy as np
import shapely

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.coordinates.crs import WGS84, reproject, reproject_bounds, utm_zone
from sampler.files.frames import Grid
from sampler.notices import Notice
from sampler.open_data import stac
from sampler.open_data.composite import BareSoil, SceneStack, SceneView, UnusableError, view_of
from sampler.open_data.download import DownloadError, NotFoundError
from sampler.open_data.extent import FetchArea
from sampler.open_data.scenes import Scene, choose, in_turns
from sampler.open_data.source import Source
from sampler.spec import limits
from sampler.spec.open_data import BARE_SOIL_BANDS, OpenData
from sampler.text import count, listing, names_by_reason

# The older collection, sentinel-2-l2a, is ambiguous about whether its offset has been applied.
_COLLECTION = "sentinel-2-c1-l2a"
_USUAL_YEARS = 3
_USUAL_CLOUD = 60
_USUAL_DATES = {"ndvi": 12, "bare_soil": 24}
# The limits that bare-soil composites commonly use.
_USUAL_NDVI = 0.25
_USUAL_NBR2 = 0.075
_FEW_DATES = 3
_MOST_ROUNDS = 3  # of choosing and reading scenes, for a block


class Sentinel2(Source):
    """Level 2A scenes from Earth Search, masked by their own scene classification."""

    title = "Sentinel-2"
    root = "https://earth-search.aws.element84.com/v1"
    metres = 10
    most_cells = limits.COMPOSITE_CELLS

    def __init__(self, options: OpenData, extent: FetchArea) -> None:
        super().__init__(options, extent)
        last_whole_year = date.today().year - 1
        self._is_bare_soil = options.index == "bare_soil"
        self._years = options.years or [last_whole_year - _USUAL_YEARS + 1, last_whole_year]
        self._months = options.months or [1, 12]
        self._max_cloud = _USUAL_CLOUD if options.max_cloud is None else options.max_cloud
        self._limits = BareSoil(
            _USUAL_NDVI if options.max_ndvi is None else options.max_ndvi,
            _USUAL_NBR2 if options.max_nbr2 is None else options.max_nbr2,
        )
        self._dates = options.dates or _USUAL_DATES[options.index or "ndvi"]
        self._band_names = BARE_SOIL_BANDS if self._is_bare_soil else ("red", "nir")
        self._used: dict[str, Scene] = {}
        self._left_out: dict[str, str] = {}  # the reason, by the scene's name
        self._has_a_value = False
        self._dates_at_places: list[int] = []  # of those that have a value

    @property
    def bands(self) -> Sequence[str]:
        """The layer's bands: four of reflectance for bare soil, or else one of NDVI."""
        return BARE_SOIL_BANDS if self._is_bare_soil else ["ndvi"]

    @property
    def reason_for_gaps(self) -> str:
        """Gaps come from cloud and water and, in a bare-soil composite, from plant cover."""
        if self._is_bare_soil:
            return "That ground was never bare on a clear date."
        return "That ground is water, or had cloud on every date."

    @property
    def advice_on_gaps(self) -> str:
        """More scenes, or a looser test of bare soil, may fill the gaps."""
        if self._is_bare_soil:
            return "More `dates` or `years`, or a higher `max_nbr2`, may find more."
        return "More `dates` or `years` may find more."

    def lattice(self) -> Grid:
        """One cell of the scenes' own lattice, in the UTM zone of the area's middle."""
        if self.extent.km2 > limits.COMPOSITE_KM2:
            raise InputError(
                f"the area spans about {self.extent.km2:,.0f} km², over the limit of "
                f"{limits.COMPOSITE_KM2:,} for Sentinel-2; give a smaller boundary, or a coarser "
                "layer of your own"
            )
        west, south, east, north = self.extent.bounds
        crs = utm_zone((west + east) / 2, (south + north) / 2)
        side = self.stride * self.metres
        return Grid(crs, west=0, north=0, dx=side, dy=side, rows=1, cols=1)

    def read(self, block: Grid) -> Array:
        """The median over the dates. Where cloud hides the first choice, more scenes are read."""
        places, positions = self._probes_in(block)
        scenes = _touching(block, self._first_choice)
        unread = self._candidates
        composite = SceneStack(block, len(self.bands))
        for _ in range(_MOST_ROUNDS):
            self._add_scenes(composite, block, scenes)
            names = {scene.name for scene in scenes}
            unread = [scene for scene in unread if scene.name not in names]
            scenes = choose(unread, places, self._dates_to_add(composite, positions))
        median, dates = composite.median()
        self._dates_at_places += [number for number in dates.ravel()[positions].tolist() if number]
        self._has_a_value |= bool(dates.any())
        return median

    def _probes_in(self, block: Grid) -> tuple[Array, Array]:
        """The extent's probes that lie in the block: in degrees, and as positions in the block."""
        places = self.extent.probes()
        positions = block.locate(reproject(places, WGS84, block.crs))
        is_inside = positions >= 0
        return places[is_inside], positions[is_inside]

    def _add_scenes(self, composite: SceneStack, block: Grid, scenes: list[Scene]) -> None:
        """Fetch the scenes into the composite, and record which of them gave it values."""
        views = self.side_by_side(partial(self._try, block), scenes, "Fetching Sentinel-2 scenes")
        for scene, view in zip(scenes, views, strict=True):
            if view is None:
                continue
            composite.add(scene.day, view)
            if view.values is not None:
                self._used[scene.name] = scene

    def _dates_to_add(self, composite: SceneStack, positions: Array) -> Array:
        """How many cloudless dates each position lacks; 0 if it has half of those wanted."""
        lacking = self._dates - composite.cloudless_dates(positions)
        return np.where(2 * lacking > self._dates, lacking, 0)

    def finish(self) -> dict[str, Any]:
        """Record the years and the scenes used or left out, and note any doubts about them."""
        left_out = [
            f"{count(len(names), 'scene')} left out, because {reason}: {listing(names, 3)}"
            for reason, names in names_by_reason(dict(sorted(self._left_out.items()))).items()
        ]
        if not self._has_a_value:
            wanted = "bare soil" if self._is_bare_soil else "clear land"
            raise InputError(
                f"the clearest scenes of {self._period()} show no {wanted} here"
                + "".join(f" ({text})" for text in left_out)
                + f". {self.reason_for_gaps} {self.advice_on_gaps} Or else remove the layer"
            )
        self.notices += [Notice("scenes-left-out", f"{text}.") for text in left_out]
        self._note_few_dates()
        self._note_missing_offsets()
        return {
            "collection": _COLLECTION,
            "years": self._years,
            "scenes": sorted(self._used),
            "scenes_left_out": self._left_out,
        }

    def _note_few_dates(self) -> None:
        if self._usual_dates() < min(_FEW_DATES, self._dates):
            text = (
                f"a typical cell rests on only {count(self._usual_dates(), 'date')}, so haze or "
                "a single crop can dominate its value."
            )
            advice = "More `dates`, `years` or `months` may find more."
            self.notices.append(Notice("few-clear-dates", text, advice=advice))

    def _note_missing_offsets(self) -> None:
        unstated = [name for name, scene in self._used.items() if scene.bands["red"].offset is None]
        if unstated:
            text = (
                f"the catalogue states no offset for {listing(unstated, 3)}, so none was applied. "
                "Scenes that were processed since 2022 need one for their reflectance to be right."
            )
            self.notices.append(Notice("scene-offset-missing", text, advice="Check the `url`."))

    def credit(self) -> str:
        """The notice that the Copernicus programme prescribes for modified data."""
        years = sorted({scene.day.year for scene in self._used.values()})
        return f"Contains modified Copernicus Sentinel data {_span(years[0], years[-1])}"

    def account(self) -> str:
        """The layer's description, with its number of dates and any limits for bare soil."""
        what = "the median NDVI"
        if self._is_bare_soil:
            limits_of_bare = (
                f"NDVI < {self._limits.max_ndvi:g} and NBR2 < {self._limits.max_nbr2:g}"
            )
            what = f"the median reflectance of bare soil ({limits_of_bare})"
        dates = count(self._usual_dates(), "date")
        return (
            f"{what} from Sentinel-2 Level 2A scenes of {self._period()} (typically {dates} a cell)"
        )

    def _usual_dates(self) -> int:
        """The median number of dates behind the cells that have a value."""
        return statistics.median_low(self._dates_at_places or [1])

    def _period(self) -> str:
        years = _span(*self._years)
        if self._months == [1, 12]:
            return years
        return f"{_span(*(calendar.month_name[month] for month in self._months))} {years}"

    @cached_property
    def _candidates(self) -> list[Scene]:
        """The catalogue's scenes in order of preference. Its filters are applied again here."""
        scenes = {}
        for query in self._queries():
            for item in stac.search(self.downloader, self.url, query, self.root):
                is_skipped = item.get("id") in (self.options.skip or ())
                if is_skipped or item.get("collection") != _COLLECTION:
                    continue
                scene = Scene.of(item, self._band_names, self.url)
                if scene is None:
                    self._left_out[str(item.get("id"))] = "the catalogue's entry is incomplete"
                elif scene.cloud <= self._max_cloud and self._is_in_season(scene.day):
                    scenes[scene.name] = scene
        return in_turns(scenes.values())

    @cached_property
    def _first_choice(self) -> list[Scene]:
        """The scenes to read first. They are chosen for the whole area, so blocks share dates."""
        places = self.extent.probes()
        chosen = choose(self._candidates, places, np.full(len(places), self._dates))
        if not chosen and not self._left_out:
            raise InputError(
                f"{self.url} has no scene of the area in {self._period()} with at most "
                f"{self._max_cloud:g} % cloud. Its collection has had gaps from late 2016 to late "
                "2019, and in 2022. Try other `years` or `months`, or a higher `max_cloud`"
            )
        return chosen

    def _queries(self) -> list[dict[str, Any]]:
        """The catalogue queries: one, or two if the area lies across the antimeridian."""
        west, south, east, north = map(float, self.extent.bounds)
        boxes = [
            [max(west + shift, -180), south, min(east + shift, 180), north]
            for shift in (0, -360, 360)
            if west + shift < 180 and east + shift > -180
        ]
        first_year, last_year = self._years
        first_month, last_month = self._months if self._months[0] <= self._months[1] else (1, 12)
        last_day = date(last_year, last_month, calendar.monthrange(last_year, last_month)[1])
        query = {
            "collections": [_COLLECTION],
            "datetime": f"{date(first_year, first_month, 1)}T00:00:00Z/{last_day}T23:59:59Z",
            "query": {"eo:cloud_cover": {"lte": self._max_cloud}},
        }
        return [query | {"bbox": box} for box in boxes]

    def _is_in_season(self, day: date) -> bool:
        first_month, last_month = self._months
        is_in_months = (day.month - first_month) % 12 <= (last_month - first_month) % 12
        return is_in_months and self._years[0] <= day.year <= self._years[1]

    def _try(self, block: Grid, scene: Scene) -> SceneView | None:
        """A scene's view of the block; or None, with the reason recorded, if it is unusable."""
        try:
            return view_of(
                scene, block, self.downloader, self._limits if self._is_bare_soil else None
            )
        except NotFoundError:
            self._left_out[scene.name] = "the server answers 404 (Not Found) for a file"
        except UnusableError as error:
            self._left_out[scene.name] = str(error)
        except DownloadError as error:
            advice = f"If only this scene fails, add `skip: {scene.name}`"
            raise DownloadError(f"{error.in_words()}. {advice}") from None
        return None


def _touching(block: Grid, scenes: list[Scene]) -> list[Scene]:
    """The scenes whose footprints touch the block, on either side of the antimeridian."""
    west, south, east, north = reproject_bounds(block.bounds, block.crs, WGS84)
    if east < west:
        east += 360
    boxes = [shapely.box(west + shift, south, east + shift, north) for shift in (-360, 0, 360)]
    return [scene for scene in scenes if shapely.intersects(scene.footprint, boxes).any()]


def _span(first: object, last: object) -> str:
    return str(first) if first == last else f"{first}–{last}"
