"""`delineate` beside `error_index` and `map_error`: 20 sites after 30 even ones, mapped by `auto`.

Options: the replicates, and the first one's number.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import sampler
from benchmarks import plumes
from benchmarks.common import QUIET, SAMPLED, header, measured, province, row, timed, write_spec
from sampler.campaign.design import make_design
from sampler.core.arrays import stream
from sampler.core.compute.parallel import repeatable
from sampler.survey.inputs import read_survey

_TRUTHS = ("The same, without the autumn's", "Cotton farm", "Xuancheng", "Voorst", "Meuse log zinc")
_METHODS = ("error_index", "map_error", "delineate")
_FIRST_ROUND = 30
_SECOND_ROUND = 20


def _misclassified(name: str, replicate: int) -> list[float]:
    """The share of all the places, by the map's prediction: before, and after each method."""
    site = plumes.site(name, replicate)
    first = site.designed("spatial_coverage", _FIRST_ROUND, stream(replicate, "first"))
    samples = site.measured(first)
    designs = [first]
    for method in _METHODS:
        designer = site
        if method == "error_index" and name in (plumes.PLUMES, "Meuse log zinc"):
            # Its kriging does not choose a scale for itself, so it is given the right one.
            designer = site._replace(target=site.target.model_copy(update={"transform": "log"}))
        second = designer.designed(method, _SECOND_ROUND, stream(replicate, method), samples)
        designs.append(np.append(first, second))
    maps = (site.mapped(site.measured(cells)).everywhere().value for cells in designs)
    return [float(np.mean((own > site.target.thresholds[0]) != site.is_over)) for own in maps]


def _accuracy(replicates: range) -> None:
    header("Truth", "Before", *_METHODS, "Fewer than error_index, %", "± se")
    for name in (*_TRUTHS, plumes.PLUMES, plumes.SOILS):
        shares = np.array(plumes.on_every_core(_misclassified, [(name, own) for own in replicates]))
        gains = 100 * (shares[:, 1] - shares[:, 3]) / shares[:, 1].mean()
        error = gains.std(ddof=1) / len(gains) ** 0.5
        row(
            name,
            *(f"{100 * own:.1f}" for own in shares.mean(axis=0)),
            f"{gains.mean():.0f}",
            f"{error:.0f}",
        )


def _speed(folder: Path) -> None:
    header("20 sites, 100,000 cells", "Design step s", "÷ error_index", "Whole command s")
    keys = province(folder, 1e5, 50) | SAMPLED
    seconds = {}
    for method in _METHODS:
        path = write_spec(folder, keys | {"design": {"method": method, "n": _SECOND_ROUND}})
        spec = sampler.load(path)
        survey = read_survey(spec)
        with repeatable():  # each copy of the survey has to learn its model afresh
            seconds[method], _ = timed(lambda: make_design(spec, replace(survey)), 3)  # noqa: B023
        whole = measured("-m", "sampler", "run", path, "--set", QUIET, is_quiet=True).seconds
        row(method, seconds[method], seconds[method] / seconds["error_index"], whole)


def main(replicates: str = "24", first: str = "1000") -> None:
    _accuracy(range(int(first), int(first) + int(replicates)))
    with tempfile.TemporaryDirectory() as scratch:
        _speed(Path(scratch))
