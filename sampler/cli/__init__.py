"""The `sampler` command. Each command imports what it needs as it runs, so `--help` is quick."""

import gc
import sys

from sampler.cli import field, inference, phones, planning, starting
from sampler.cli.shell import app

__all__ = ["app", "field", "inference", "main", "phones", "planning", "starting"]

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main() -> None:
    """Run the command on the command line, and exit with its status."""
    for stream in (sys.stdout, sys.stderr):  # a legacy Windows code page must not stop a run
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Importing makes millions of lasting objects. Searching them for garbage, as Python does
    # after every 700 and again at exit, would take a fifth of a short command's time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        # On Windows, Typer would expand ~, %NAME% and wildcards in every argument, notes included.
        app(prog_name="sampler", windows_expand_args=False)
    finally:
        gc.freeze()
