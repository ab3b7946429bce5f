"""A script that calls one function of `gstat.R` through rpy2."""

import os
import sys
from pathlib import Path
from typing import Any

import numpy as np


def main(function: str, folder: Path) -> None:
    """Call `function` with the arrays of the folder's `in.npz`, and write its list to `out.npz`.

    An error of that function goes to the file `stage`. Any other failure leaves neither file, and
    `r_routes.py` then tries Rscript.
    """
    import rpy2.situation

    r_home = rpy2.situation.get_r_home()
    if not r_home or not Path(r_home).is_dir():
        return
    _expose_windows_libraries(r_home)
    from rpy2 import robjects
    from rpy2.rinterface_lib.embedded import RRuntimeError

    robjects.r("loadNamespace('gstat')")
    robjects.r(Path(__file__).with_name("gstat.R").read_text(encoding="utf-8"))
    with np.load(folder / "in.npz") as arrays:
        arguments = {name: _to_r(arrays[name]) for name in arrays}
    try:
        result = robjects.r[function](**arguments)
    except RRuntimeError as error:
        (folder / "stage").write_text(f"R said: {error}", encoding="utf-8")
        return
    answer: dict[str, Any] = {name: np.array(item, dtype=float) for name, item in result.items()}
    np.savez(folder / "out.npz", **answer)


def _expose_windows_libraries(r_home: str) -> None:
    """On Windows, rpy2 3.5 does not find R's DLLs by itself."""
    libraries = Path(r_home, "bin", "x64")
    if sys.platform == "win32" and libraries.is_dir():
        os.environ["PATH"] = f"{libraries};{os.environ['PATH']}"
        os.add_dll_directory(str(libraries))


def _to_r(array: Any) -> Any:
    """A NumPy array as R's character vector, numeric vector or matrix."""
    from rpy2 import robjects

    is_text = array.dtype.kind == "U"
    if is_text:
        return robjects.StrVector(array.tolist())
    vector = robjects.FloatVector(array.ravel(order="F").tolist())  # R fills column by column
    return robjects.r["matrix"](vector, nrow=len(array)) if array.ndim == 2 else vector


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
