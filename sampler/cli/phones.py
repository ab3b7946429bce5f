"""The commands that send the plan to phones, and bring their visits back."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from sampler.cli.shell import Json, Out, SpecPath, answer, app, reporting, use_units_of
from sampler.errors import InputError


@app.command()
def kit(
    path: SpecPath,
    for_app: Annotated[
        Literal["qfield", "odk"],
        typer.Option("--for", help="qfield: QField and Mergin Maps. odk: ODK and KoboToolbox."),
    ] = "qfield",
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Write a kit for an app that works in the field without a laptop."""
    with reporting():
        from sampler.campaign.kit import write_kit
        from sampler.campaign.substitution import SubstituteSearch

        search = SubstituteSearch(path, out)
        use_units_of(search.spec)
        paths = write_kit(search, for_app)
    if for_app == "odk":
        lines = [f"Upload {paths['form']} to ODK Central or KoboToolbox."]
        returning = "an export of the submissions, with their media"
    else:
        lines = [f"Project: {paths['project']}", f"To send to the phones: {paths['zip']}"]
        returning = "each phone's project folder, or its zip"
    lines.append(f"Afterwards, give `sampler import` {returning}.")
    answer(as_json, {name: str(file) for name, file in paths.items()}, *lines)


@app.command("import")
def import_(
    path: SpecPath,
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="A kit's folder or visits.gpkg, an ODK or Kobo export, a GPX file, marks saved "
            "from the field page, or another log.",
        ),
    ],
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Merge visits from phones, GPS units and other laptops into the log."""
    with reporting():
        from sampler.campaign.fieldwork import FieldWork
        from sampler.campaign.importing import import_visits
        from sampler.files.paths import expanded

        work = FieldWork(path, out)
        use_units_of(work.spec)
        imported = import_visits(work, [match for file in files for match in expanded(file)])
    lines = [imported.in_words()]
    if imported.conflicts:
        lines += ["To be settled:", *(conflict.in_words() for conflict in imported.conflicts)]
    answer(as_json, imported.record() | {"log": str(work.log)}, *lines)


@app.command()
def serve(
    path: SpecPath,
    host: Annotated[
        str,
        typer.Option(
            metavar="ADDRESS", help="0.0.0.0 lets phones on the same network in, with a token."
        ),
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="The port; 0 picks a free one.")
    ] = 8765,
    cert: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A PEM certificate for HTTPS, which phones need for GPS."
        ),
    ] = None,
    key: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The certificate's private key, if it is in a separate file."
        ),
    ] = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Serve the field page for phones."""
    with reporting():
        from sampler.campaign.substitution import SubstituteSearch

        try:
            from sampler.web.server import Server
        except ModuleNotFoundError as error:
            raise InputError(
                f"the field page needs {error.name}; install the extra `field`, or: pip install "
                "fastapi uvicorn psutil"
            ) from None
        server = Server(SubstituteSearch(path, out), host=host, port=port, cert=cert, key=key)
    answer(as_json, {"urls": server.urls}, *server.greeting())
    sys.stdout.flush()
    server.run()
