"""The commands that start a project: `init` and `examples`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sampler import bundled
from sampler.cli.shell import Json, answer, app, columns, reporting
from sampler.errors import InputError
from sampler.purposes import DESCRIPTIONS, Purpose


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write spec.yaml.")],
    more: Annotated[list[Path] | None, typer.Argument(metavar="", hidden=True)] = None,
    files: Annotated[
        list[Path] | None,
        typer.Option("--from", metavar="FILES...", help="Your rasters, boundary and samples."),
    ] = None,
    purpose: Annotated[
        Purpose | None,
        typer.Option("--for", help="What the samples are for. Without it, you are asked."),
    ] = None,
    example: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A bundled example, with its data: see `examples`."),
    ] = None,
    open_data: Annotated[
        bool,
        typer.Option(
            "--open-data", help="Add public terrain, NDVI and land cover for the boundary."
        ),
    ] = False,
) -> None:
    """Write a commented starter spec, for your own files or a bundled example."""
    is_open = not (purpose or example)
    if is_open and sys.stdin and sys.stdin.isatty():
        purpose = _ask_for_a_purpose()
    with reporting():
        from sampler.campaign.starter import init

        # An option takes one value, so the files after the first arrive in `more`.
        if more and not files:
            raise InputError(
                f"put --from before your files: sampler init {folder} --from {more[0]}"
            )
        path = init(folder, [*(files or []), *(more or [])], example, purpose, open_data)
    as_typed = f'"{path}"' if " " in str(path) else str(path)
    lines = [f"Wrote {path}"]
    if example:
        lines.append(f"Next: sampler {bundled.first_command(example)} {as_typed}")
    else:
        lines.append(f"It is for {DESCRIPTIONS[purpose or Purpose.MAP]}.")
        if purpose is None:
            lines[-1] += f" For another purpose, add --for: {', '.join(Purpose)}."
        lines.append(f"Edit it, then: sampler check {as_typed}")
    answer(False, None, *lines)


def _ask_for_a_purpose() -> Purpose:
    """Ask what the samples are for, until the reply is a purpose's number or name."""
    print("What are the samples for?")
    choices = {}
    for number, (purpose, description) in enumerate(DESCRIPTIONS.items(), 1):
        print(f"  {number}. {purpose:7} {description}")
        choices[str(number)] = choices[purpose.value] = purpose
    while True:
        reply = typer.prompt("Type a number or a word", default=Purpose.MAP.value)
        if chosen := choices.get(reply.strip().lower().removeprefix("a ")):
            return chosen
        print(f"Choose from 1 to {len(Purpose)}.")


@app.command()
def examples(as_json: Json = False) -> None:
    """List the bundled examples, which `init --example` copies with their data."""
    about = {name: bundled.about_example(name) for name in bundled.examples()}
    lines = columns(["Example", "What it shows"], [list(row) for row in about.items()])
    answer(as_json, about, *lines, "Try one: sampler init demo --example map-error")
