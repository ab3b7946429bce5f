"""The software that a result was made with."""

import platform
from importlib import metadata

from sampler._version import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "rasterio", "pyproj", "shapely", "geopandas")


def versions() -> dict[str, str]:
    """The versions of sampler, Python, and the libraries whose changes could move a site."""
    ours = {"sampler": __version__, "python": platform.python_version()}
    return ours | {name: metadata.version(name) for name in _LIBRARIES}
