"""Two ways to call a function of `gstat.R`: through rpy2, or failing that through Rscript.

Either runs R in a process of its own, so an rpy2 that does not match R can crash only that. Each
leaves a file `stage` that says how far it came, or what R's error was.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.model.engines.engine import EngineFailed, NotInstalled

_HERE = Path(__file__).parent
WORKER = [sys.executable, "-P", str(_HERE / "gstat_worker.py")]
_R_SAID = "R said: "
_NO_R = (
    'R was not found; install it from r-project.org and run install.packages("gstat") in it '
    "(on Debian or Ubuntu: apt install r-cran-gstat). If it is installed, set R_HOME to its folder"
)
# How far Rscript had come, and what it means if it got no further.
_ADVICE_BY_STAGE = {
    "": "R was found but did not start; check that Rscript works in a terminal",
    "started": 'gstat is not installed in R; run install.packages("gstat") there',
    "gstat": "R has gstat but could not load it; check that library(gstat) works there",
}


class Answer(NamedTuple):
    """The function's named list, and the `route` that gave it: "rpy2" or "Rscript"."""

    values: dict[str, Array]
    route: str


def call_r(function: str, arguments: dict[str, Array]) -> Answer:
    """Call a function of `gstat.R` with numeric vectors or matrices, or vectors of single words.

    Raises `NotInstalled` if neither route reaches gstat, and `EngineFailed` if R stops.
    """
    # In a folder of its own, or R would load the user's .RData and .Rprofile.
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        np.savez(folder / "in.npz", allow_pickle=False, **arguments)
        stage = _run([*WORKER, function, scratch], folder)
        if (folder / "out.npz").exists():
            with np.load(folder / "out.npz") as results:
                return Answer(dict(results), "rpy2")
        if stage.startswith(_R_SAID):
            raise _failure(stage)
        return Answer(_by_rscript(function, arguments, folder), "Rscript")


def _by_rscript(function: str, arguments: dict[str, Array], folder: Path) -> dict[str, Array]:
    """Call the function through Rscript. Numbers travel as binary doubles, so no digit is lost."""
    rscript = find_rscript()
    if rscript is None:
        raise NotInstalled(_NO_R)
    for name, array in arguments.items():
        if array.dtype.kind == "U":
            (folder / f"{name}.words").write_text("\n".join([*array, ""]), encoding="ascii")
        else:
            columns = array.shape[1] if array.ndim == 2 else 0
            np.append(columns, array.ravel(order="F")).astype(float).tofile(folder / f"{name}.in")
    for script in ("gstat.R", "gstat_worker.R"):  # so that R meets no path that it might misread
        shutil.copyfile(_HERE / script, folder / script)
    stage = _run([rscript, "--no-save", "--no-restore", "gstat_worker.R", function], folder)
    if stage in _ADVICE_BY_STAGE:
        raise NotInstalled(_ADVICE_BY_STAGE[stage])
    if stage != "done":
        raise _failure(stage)
    return {path.stem: np.fromfile(path) for path in folder.glob("*.out")}


def _run(line: list[str], folder: Path) -> str:
    """Run a worker, and return the stage that it reached."""
    stage = folder / "stage"
    stage.write_text("", encoding="utf-8")
    try:
        subprocess.run(line, capture_output=True, stdin=subprocess.DEVNULL, cwd=folder, check=False)
    except OSError:
        return ""
    return stage.read_text(encoding="utf-8", errors="replace").strip()


def _failure(stage: str) -> EngineFailed:
    return EngineFailed(f"gstat stopped: {' '.join(stage.split())}")


def find_rscript() -> str | None:
    """The path of Rscript: under R_HOME, on the PATH, or where R's installers put it."""
    folders = [os.environ.get("PATH", "")]
    if home := os.environ.get("R_HOME"):
        folders.insert(0, str(Path(home, "bin")))
    for variable, below in (("ProgramFiles", "R"), ("LOCALAPPDATA", "Programs/R")):
        if root := os.environ.get(variable):
            installs = Path(root, below).glob("R-*/bin")
            newest_first = sorted(installs, key=lambda path: -path.stat().st_mtime)
            folders += map(str, newest_first)
    folders.append("/Library/Frameworks/R.framework/Resources/bin")
    return shutil.which("Rscript", path=os.pathsep.join(folders))
