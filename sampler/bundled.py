"""Where the templates, schemas and examples are: in the wheel, or beside a checkout's package."""

import re
from itertools import takewhile
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent

TEMPLATES = _ROOT / "templates"
EXAMPLES = _ROOT / "specs"
SCHEMA = _ROOT / "schemas" / "spec.schema.json"


def examples() -> list[str]:
    """The names that `sampler init --example` takes."""
    return sorted(path.stem for path in EXAMPLES.glob("*.yaml"))


def about_example(name: str) -> str:
    """The first sentence of its opening comment."""
    lines = (EXAMPLES / f"{name}.yaml").read_text(encoding="utf-8").splitlines()[1:]
    comment = " ".join(line[2:] for line in takewhile(lambda line: line.startswith("# "), lines))
    return re.split(r"(?<=[.?]) ", comment)[0]


def first_command(name: str) -> str:
    """What to try first on an example: `run`, or if it has no design, what it does have."""
    text = (EXAMPLES / f"{name.replace('_', '-')}.yaml").read_text(encoding="utf-8")
    blocks = set(re.findall(r"(?m)^(\w+):", text))
    return "run" if "design" in blocks else min(blocks & {"compare", "map"})
