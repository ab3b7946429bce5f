"""Fills in the templates of pages and SVG pictures."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import jinja2
from jinja2.sandbox import SandboxedEnvironment

from sampler import bundled


def environment(folders: Sequence[Path]) -> jinja2.Environment:
    """A sandboxed Jinja2 environment that escapes text, and searches the folders in order."""
    return SandboxedEnvironment(
        loader=jinja2.FileSystemLoader(folders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


@cache
def bundled_template(name: str) -> jinja2.Template:
    """A template that users cannot override, compiled once."""
    return environment([bundled.TEMPLATES]).get_template(name)
