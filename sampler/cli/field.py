"""The commands for the field."""

import sys
from typing import TYPE_CHECKING, Annotated, Any, Literal, NoReturn

import typer

from sampler.cli.shell import Json, Out, SpecPath, answer, app, columns, reporting, use_units_of
from sampler.errors import InputError, UnmetError

if TYPE_CHECKING:
    from sampler.campaign.substitution import SubstituteOffer
    from sampler.spec.fieldwork import Substitution

# The columns of the table of substitutes, each with the format of its numbers.
_RANKING_FORMATS = {
    "rank": "d",
    "lon": ".6f",
    "lat": ".6f",
    "substitutive": ".3f",
    "accessibility": ".3f",
    "suitability": ".3f",
    "cost_distance": ",.0f",
}
_MOST_NOTE_CHARACTERS_SHOWN = 40

SiteName = Annotated[str, typer.Argument(metavar="SITE", help="The site's id, such as S007.")]
At = Annotated[
    str | None, typer.Option(metavar="LON,LAT", help="Your position in degrees, longitude first.")
]
Note = Annotated[str, typer.Option(metavar="TEXT", help="A note for the log.")]
By = Annotated[str, typer.Option(metavar="NAME", help="The collector's name.")]


def _share_option(meaning: str) -> Any:
    """An option from 0 to 1 that overrides a key of the spec's `substitute` block."""
    return typer.Option(min=0, max=1, metavar="0..1", help=f"{meaning} Default: as in the spec.")


Weight = Annotated[float | None, _share_option("The weight of similarity, against accessibility.")]
MinSubstitutive = Annotated[float | None, _share_option("The least similarity to the lost site.")]
MinAccessibility = Annotated[float | None, _share_option("The least accessibility of a place.")]


def _lonlat(text: str | None) -> tuple[float, float] | None:
    """The longitude and latitude that `--at` gives, if it was used."""
    if text is None:
        return None
    try:
        lon, lat = map(float, text.split(","))
    except ValueError:
        raise InputError(
            f"--at {text}: write longitude,latitude in degrees, such as --at 5.74,50.97"
        ) from None
    return lon, lat


@app.command()
def mark(
    path: SpecPath,
    sites: Annotated[
        list[str], typer.Argument(metavar="SITE...", help="One or more ids, such as S007.")
    ],
    status: Annotated[
        str, typer.Argument(metavar="STATUS", help="collected, inaccessible or pending.")
    ],
    at: At = None,
    accuracy: Annotated[
        float | None,
        typer.Option(min=0, max=1e6, metavar="METRES", help="The GPS accuracy of --at."),
    ] = None,
    by: By = "",
    note: Note = "",
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Log sites as collected, inaccessible or pending."""
    with reporting():
        from sampler.campaign.fieldwork import FieldWork
        from sampler.ledger.log.entry import Entry

        if at and len(sites) > 1:
            raise InputError("--at is the position of one site; mark the others by themselves")
        work = FieldWork(path, out)
        use_units_of(work.spec)
        lon, lat = _lonlat(at) or (None, None)
        details: dict[str, Any] = {"lon": lon, "lat": lat, "accuracy": accuracy, "note": note}
        entries = [Entry(site_id=name, status=status, collector=by, **details) for name in sites]
        marked = [{"site_id": site.id, "status": site.status} for site in work.mark(entries)]
    answer(
        as_json,
        marked[0] | {"sites": marked, "log": str(work.log)},
        *(f"{site['site_id']} is {site['status']}." for site in marked),
    )


@app.command()
def substitute(
    path: SpecPath,
    site: SiteName,
    scenario: Annotated[
        Literal["instant", "subsequent"] | None,
        typer.Option(help="Search near you now (instant), or near a pending site (subsequent)."),
    ] = None,
    at: At = None,
    top: Annotated[
        int, typer.Option(min=1, max=100, metavar="N", help="How many substitutes to list.")
    ] = 5,
    accept: Annotated[
        int | None,
        typer.Option(
            min=1, max=100, metavar="RANK", help="Log the place of this rank as the substitute."
        ),
    ] = None,
    by: By = "",
    note: Note = "",
    weight: Weight = None,
    min_substitutive: MinSubstitutive = None,
    min_accessibility: MinAccessibility = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Rank substitutes for a site that cannot be reached, and accept one."""
    with reporting():
        from sampler.campaign.substitution import SubstituteQuery, SubstituteSearch
        from sampler.ledger.log.entry import Entry
        from sampler.reports.substitute_files import write_substitutes

        search = SubstituteSearch(path, out)
        use_units_of(search.spec)
        settings = _overridden(
            search.spec.substitute,
            scenario=scenario,
            weight=weight,
            min_substitutive=min_substitutive,
            min_accessibility=min_accessibility,
        )
        how_many = max(top, accept or 0)
        question = SubstituteQuery(site, settings, _lonlat(at), how_many)
        offer = search.substitutes(question)
        site_id = offer.site.id
        folder = search.folder / "substitutes"
        label = "Nearest miss" if offer.problem else "Substitute"
        survey = search.finder_for(offer.site).survey
        write_substitutes(
            folder,
            spec=search.spec,
            survey=survey,
            site=site_id,
            lost_site=offer.lost_site,
            rows=offer.places,
            label=label,
        )
        table = _ranking_table(offer.places)
        ending = f"To take one, repeat this command with --accept RANK. Map: {folder / 'map.png'}"
        if accept and not offer.problem:
            entry = Entry(site_id=site, status="pending", note=note, collector=by)
            new_site = search.accept(question, accept, entry)
            offer.places[accept - 1]["accepted_as"] = new_site.id
            lon, lat = search.run.lonlat(new_site.xy)[0]
            ending = f"Logged {new_site.id} at lon {lon:.6f}, lat {lat:.6f}, in place of {site_id}."
    if offer.problem:
        _fail_without_substitute(offer, table, as_json)
    heading = f"Substitutes for {site_id} ({settings.scenario}):"
    answer(as_json, offer.places, heading, *table, ending)


def _overridden(settings: "Substitution", **options: Any) -> "Substitution":
    """The spec's settings, changed by those options that were given."""
    given = {key: value for key, value in options.items() if value is not None}
    return settings.model_copy(update=given)


def _ranking_table(places: list[dict[str, Any]]) -> list[str]:
    from sampler.measures import shown

    places = [
        place | {"cost_distance": place["cost_distance"] * shown().length.factor}
        for place in places
    ]
    rows = [
        [format(place[column], style) for column, style in _RANKING_FORMATS.items()]
        for place in places
    ]
    return columns(list(_RANKING_FORMATS), rows)


def _fail_without_substitute(offer: "SubstituteOffer", table: list[str], as_json: bool) -> NoReturn:
    """Print why no place passes, with the `table` of nearest misses, and exit. JSON gets `[]`."""
    lines = [f"No substitute for {offer.site.id}: {offer.problem}."]
    if offer.places:
        lines += [
            "The nearest misses:",
            *table,
            "To allow them, lower --min-substitutive or --min-accessibility.",
        ]
    print("\n".join(lines), file=sys.stderr)
    if as_json:
        print("[]")
    raise typer.Exit(UnmetError.exit_status)


@app.command()
def status(path: SpecPath, out: Out = None, as_json: Json = False) -> None:
    """Show the progress of the field work; write the sites' statuses and a lab sheet."""
    with reporting():
        from sampler.campaign.status import read_status, save_status

        field_status = read_status(path, out)
        paths = save_status(field_status, out)
    sheet = paths["lab_sheet"]
    for_the_lab = [f"Sheet for the lab: {sheet} (fill it in, then name it under `samples`)"]
    if "lab_order" in paths:
        for_the_lab = [
            f"Order to send with the bags: {paths['lab_order']}",
            f"Your own sheet of the collected bags: {sheet}",
            "When the results come, name the lab's own file under `samples`.",
        ]
    advice = []
    if field_status.progress.counts()["without_substitute"]:
        advice = [f"To replace a lost site: sampler substitute {path} SITE"]
    if field_status.spec_changes.keys or field_status.spec_changes.files:
        advice.append("These are the stored run's sites; the spec or its files have changed since.")
    answer(
        as_json,
        field_status.record() | {key: str(path) for key, path in paths.items()},
        *_status_table(field_status.rows),
        field_status.in_words(),
        *advice,
        f"Sites as they stand: {sheet.parent / 'sites.csv'}",
        *for_the_lab,
    )


def _status_table(sites: list[dict[str, Any]]) -> list[str]:
    rows = [
        [
            site["site_id"],
            site["status"],
            f"{site['lon']:.6f}",
            f"{site['lat']:.6f}",
            site["replaces"],
            site["note"][:_MOST_NOTE_CHARACTERS_SHOWN],
        ]
        for site in sites
    ]
    return columns(["site", "status", "lon", "lat", "replaces", "note"], rows)


@app.command()
def verify(path: SpecPath, out: Out = None, as_json: Json = False) -> None:
    """Recompute the design, and say whether it matches the stored run."""
    with reporting():
        from sampler.campaign.verify import verify

        verdict = verify(path, out)
    changes = [f"Changed: {change}" for change in verdict["changes"]]
    answer(as_json, verdict, verdict["summary"], *changes)
    if not verdict["match"]:
        raise typer.Exit(UnmetError.exit_status)
