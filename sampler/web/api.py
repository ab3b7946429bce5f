"""The field page's routes."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import Annotated, Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from pydantic import Field

from sampler import bundled
from sampler.campaign.substitution import SubstituteQuery, SubstituteSearch
from sampler.core.arrays import json_ready
from sampler.errors import BusyError, SamplerError
from sampler.field.log import Entry
from sampler.messages import collecting
from sampler.reports.figures.base_map import base_map
from sampler.results.status import FieldStatus
from sampler.spec.base import Model, Share
from sampler.spec.fieldwork import Latitude, Longitude, Scenario, Substitution
from sampler.web.guard import Guard

# Each route's file in `templates/field`, and its media type.
_FILES = {
    "/": ("index.html", "text/html"),
    "/style.css": ("style.css", "text/css"),
    "/app.js": ("app.js", "text/javascript"),
    "/map.js": ("map.js", "text/javascript"),
    "/geo.js": ("geo.js", "text/javascript"),
    "/outbox.js": ("outbox.js", "text/javascript"),
    "/worker.js": ("worker.js", "text/javascript"),
}
_BAD_REQUEST = 400
_SEND_AGAIN_LATER = 503
_Name = Annotated[str, Field(max_length=200)]


class _Written(Model):
    """`entry` is made up by the phone, so that a request sent twice is logged once."""

    entry: Annotated[str, Field(pattern=r"^id-[0-9a-f]{8,32}$")]
    note: Annotated[str, Field(max_length=2000)] = ""


class MarkRequest(_Written):
    """A site's new status. `at` and `time` are where and when the surveyor marked it."""

    site_id: _Name
    status: _Name
    at: tuple[Longitude, Latitude] | None = None
    time: datetime | None = None


class SubstitutesRequest(Model):
    """Asks for the `top` substitutes of a site. A setting that is left out is the spec's."""

    site_id: _Name
    at: tuple[Longitude, Latitude] | None = None
    top: Annotated[int, Field(ge=1, le=20)] = 5
    scenario: Scenario | None = None
    weight: Share | None = None
    min_substitutive: Share | None = None
    min_accessibility: Share | None = None


class AcceptRequest(SubstitutesRequest, _Written):
    """Takes `place`. The question comes again, to check that the place is still on offer."""

    place: tuple[Longitude, Latitude]


class _Actions:
    """What each route does. Each method returns the body of its reply."""

    def __init__(self, search: SubstituteSearch) -> None:
        self._search = search
        self.base_map_png, self._corners = base_map(search.survey)
        first_site = next(iter(search.progress().sites.values()))
        self._min_substitutive = search.finder_for(first_site).threshold(search.spec.substitute)
        self._visits = search.run.visits()

    def state(self) -> dict[str, Any]:
        """All that the page shows, from the log as it stands now."""
        search = self._search
        progress = search.progress()
        counts = progress.counts()
        rows = FieldStatus(search.spec, progress, []).rows
        sites = [row | {"visit": self._visits[row["order"] - 1]} for row in rows]
        substitution = search.spec.substitute
        settings = substitution.model_dump(include={"scenario", "weight", "min_accessibility"})
        settings["min_substitutive"] = self._min_substitutive
        return {
            "name": search.spec.name,
            "run": search.run.record["fingerprint"],
            "corners": self._corners,
            "counts": counts,
            "sites": sites,
            "settings": settings,
        }

    def mark(self, body: MarkRequest) -> dict[str, Any]:
        """Log the status, at the phone's time if it gave one."""
        lon, lat = body.at or (None, None)
        entry = Entry(
            site_id=body.site_id,
            status=body.status,
            lon=lon,
            lat=lat,
            note=body.note,
            entry=body.entry,
        )
        if body.time is not None:
            entry = replace(entry, time=body.time.isoformat(timespec="seconds"))
        site = self._search.mark(entry)
        return {"site_id": site.id, "state": self.state()}

    def substitutes(self, body: SubstitutesRequest) -> dict[str, Any]:
        """The ranked places, which are the nearest misses if there is a `problem`."""
        offer = self._search.substitutes(self._question(body))
        return {"places": offer.places, "problem": offer.problem}

    def accept(self, body: AcceptRequest) -> dict[str, Any]:
        """Log the chosen place as a new site, and give its name."""
        entry = Entry(site_id=body.site_id, status="pending", note=body.note, entry=body.entry)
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

    @app.exception_handler(RequestValidationError)
    def _malformed(request: Request, error: RequestValidationError) -> Response:
        return JSONResponse({"error": _faults_in_words(error)}, _BAD_REQUEST)

    @app.get("/api/state")
    def _state() -> Response:
        return _reply(actions.state)

    @app.post("/api/mark")
    def _mark(body: MarkRequest) -> Response:
        return _reply(lambda: actions.mark(body))

    @app.post("/api/substitutes")
    def _substitutes(body: SubstitutesRequest) -> Response:
        return _reply(lambda: actions.substitutes(body))

    @app.post("/api/accept")
    def _accept(body: AcceptRequest) -> Response:
        return _reply(lambda: actions.accept(body))

    for route, (name, media_type) in _FILES.items():
        content = (bundled.TEMPLATES / "field" / name).read_bytes()
        app.add_api_route(route, _always_serving(content, media_type))
    app.add_api_route("/base-map.png", _always_serving(actions.base_map_png, "image/png"))
    return Guard(app, token)


def _reply(action: Callable[[], dict[str, Any]]) -> Response:
    """The action's result with the warnings that it raised, or else its error."""
    with collecting() as warnings:
        try:
            return JSONResponse(json_ready(action() | {"warnings": warnings}))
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
