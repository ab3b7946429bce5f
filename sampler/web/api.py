"""The field page's routes."""

import json
from collections.abc import Callable
from pathlib import PurePath
from typing import Annotated, Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from pydantic import Field

from sampler import bundled
from sampler.campaign.substitution import SubstituteQuery, SubstituteSearch
from sampler.core.arrays import json_ready
from sampler.errors import BusyError, SamplerError
from sampler.field.imports.marks import Mark, Name, Written
from sampler.field.protocol.briefing import briefings
from sampler.field.routes.stored import stored_itinerary
from sampler.ledger.log.entry import WORST_ACCURACY, Entry
from sampler.ledger.log.places import Place
from sampler.ledger.progress import Progress
from sampler.measures import shown_in
from sampler.messages import collecting
from sampler.notices import as_warnings
from sampler.results.status import FieldStatus
from sampler.spec.base import Model, Share
from sampler.spec.fieldwork import Latitude, Longitude, Scenario, Substitution
from sampler.spec.model import as_data
from sampler.web.guard import Guard
from sampler.web.page_map import PageMap

_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
    ".png": "image/png",
    ".jpg": "image/jpeg",
}
_BAD_REQUEST = 400
_SEND_AGAIN_LATER = 503


class SubstitutesRequest(Model):
    """Asks for the `top` substitutes of a site. A setting that is left out is the spec's."""

    model_config = Written.model_config

    site_id: Name
    at: tuple[Longitude, Latitude] | None = None
    top: Annotated[int, Field(ge=1, le=20)] = 5
    scenario: Scenario | None = None
    weight: Share | None = None
    min_substitutive: Share | None = None
    min_accessibility: Share | None = None


class AcceptRequest(SubstitutesRequest, Written):
    """Accepts `place`. It repeats the query, so that the place is checked to be still on offer."""

    place: tuple[Longitude, Latitude]


class _Actions:
    """What each route does. Each method returns the body of its reply."""

    def __init__(self, search: SubstituteSearch) -> None:
        self._search = search
        self.map = PageMap(search)
        first_site = next(iter(search.progress().sites.values()))
        self._min_substitutive = search.finder_for(first_site).threshold(search.spec.substitute)
        itinerary = stored_itinerary(search.run)
        outings = {row: outing.name for outing in itinerary.outings() for row in outing.sites}
        texts = briefings(search.run)
        self._about_rows = {
            row: {"visit": visit, "outing": outings[row], "briefing": texts[row]}
            for visit, row in enumerate(itinerary.order.tolist(), 1)
        }

    def state(self) -> dict[str, Any]:
        """All that the page shows, from the log as it stands now."""
        search = self._search
        progress = search.progress()
        counts = progress.counts()
        rows = FieldStatus(search.spec, progress, []).rows
        sites = [row | self._about(progress.sites[row["site_id"]], progress) for row in rows]
        reserves = [
            self._as_reserve(reserve, progress)
            for reserve in progress.reserves.values()
            if reserve.id not in progress.sites
        ]
        substitution = search.spec.substitute
        settings = substitution.model_dump(include={"scenario", "weight", "min_accessibility"})
        settings["min_substitutive"] = self._min_substitutive
        return {
            "name": search.spec.name,
            "run": search.run.record.fingerprint,
            "corners": self.map.corners,
            "counts": counts,
            "sites": sites,
            "reserves": reserves,
            "settings": settings,
            "form": [as_data(observation) for observation in search.spec.protocol.record],
            "is_zonal": search.run.is_zonal,
            "units": search.spec.report.units,
            "worst_accuracy": WORST_ACCURACY,
        }

    def _about(self, site: Place, progress: Progress) -> dict[str, Any]:
        conflict = progress.conflicts.get(site.id)
        return self._about_rows[site.row] | {
            "standing": site.history.standing_ids(),
            "notes": site.history.notes,
            "conflict": conflict.problem if conflict else "",
        }

    def _as_reserve(self, site: Place, progress: Progress) -> dict[str, Any]:
        lon, lat = progress.run.lonlat(site.xy)[0].round(7)
        row = {"site_id": site.id, "order": site.row + 1, "status": "reserve"}
        return row | {"lon": lon, "lat": lat} | self._about(site, progress)

    def mark(self, body: Mark) -> dict[str, Any]:
        """Log a site's new status."""
        site = self._search.receive(body.as_entry())
        return {"site_id": site.id, "state": self.state()}

    def substitutes(self, body: SubstitutesRequest) -> dict[str, Any]:
        """The ranked places, which are the nearest misses if there is a `problem`."""
        offer = self._search.substitutes(self._question(body))
        return {"places": offer.places, "problem": offer.problem}

    def accept(self, body: AcceptRequest) -> dict[str, Any]:
        """Log the chosen place as a new site, and give its name."""
        entry = Entry(
            site_id=body.site_id,
            status="pending",
            note=body.note,
            entry=body.entry,
            collector=body.collector,
        )
        new_site = self._search.accept(self._question(body), body.place, entry)
        return {"site_id": new_site.id, "state": self.state()}

    def _question(self, body: SubstitutesRequest) -> SubstituteQuery:
        changes = body.model_dump(include=set(Substitution.model_fields), exclude_none=True)
        settings = self._search.spec.substitute.model_copy(update=changes)
        return SubstituteQuery(body.site_id, settings, body.at, body.top)


def create_app(search: SubstituteSearch, token: str | None) -> Guard:
    """The page's files and its API, behind a guard. Without a token, only localhost is served."""
    app = FastAPI(docs_url=None, redoc_url=None, openapi_url=None)
    actions = _Actions(search)

    def reply(action: Callable[[], dict[str, Any]]) -> Response:
        with shown_in(search.spec.report.units):
            return _reply(action)

    @app.exception_handler(RequestValidationError)
    def _malformed(request: Request, error: RequestValidationError) -> Response:
        return JSONResponse({"error": _faults_in_words(error)}, _BAD_REQUEST)

    @app.get("/api/state")
    def _state() -> Response:
        return reply(actions.state)

    @app.post("/api/mark")
    def _mark(body: Mark) -> Response:
        return reply(lambda: actions.mark(body))

    @app.post("/api/substitutes")
    def _substitutes(body: SubstitutesRequest) -> Response:
        return reply(lambda: actions.substitutes(body))

    @app.post("/api/accept")
    def _accept(body: AcceptRequest) -> Response:
        return reply(lambda: actions.accept(body))

    files = {path.name: path.read_bytes() for path in (bundled.TEMPLATES / "field").iterdir()}
    files |= actions.map.pictures
    files["ground.json"] = json.dumps(json_ready(actions.map.record)).encode()
    for name, content in files.items():
        if media_type := _MEDIA_TYPES.get(PurePath(name).suffix):
            route = "/" if name == "index.html" else f"/{name}"
            app.add_api_route(route, _always_serving(content, media_type))
    return Guard(app, token)


def _reply(action: Callable[[], dict[str, Any]]) -> Response:
    """The action's result with the warnings that it raised, or else its error."""
    with collecting() as notices:
        try:
            return JSONResponse(json_ready(action() | {"warnings": as_warnings(notices)}))
        except BusyError as error:
            return JSONResponse({"error": str(error)}, _SEND_AGAIN_LATER)
        except SamplerError as error:
            return JSONResponse({"error": str(error)}, _BAD_REQUEST)


def _faults_in_words(error: RequestValidationError) -> str:
    faults = []
    for detail in error.errors():
        key = ".".join(map(str, detail["loc"][1:]))  # the first part is always "body"
        faults.append(f"{key}: {detail['msg']}")
    # A key may hold half of a surrogate pair, which JSON allows and UTF-8 does not.
    return "; ".join(faults).encode(errors="replace").decode()


def _always_serving(content: bytes, media_type: str) -> Callable[[], Response]:
    return lambda: Response(content, media_type=media_type)
