"""Simulated contaminated sites, and what the benchmarks of site investigations share."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from loky import get_reusable_executor
from scipy import ndimage

from benchmarks import truths
from sampler.core.arrays import Array, Rng, stream, subsample
from sampler.core.compute.parallel import core_count, repeatable, serial
from sampler.designs import strategy_for
from sampler.maps import fit_mapper
from sampler.maps.mapper import Mapper
from sampler.messages import muted
from sampler.spec.maps import AutoOptions
from sampler.spec.rules import design_options
from sampler.spec.target import Target
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples

T = TypeVar("T")
PLUMES = "Simulated plumes"
SOILS = "Simulated soils"
_SHAPE = (45, 60)  # cells
_CELL = 2.7  # metres, for 2 ha
_PLACES = 3000
_THRESHOLD = 300


class Site(NamedTuple):
    """An area whose true `values` are known, with the target that is asked about."""

    survey: Survey
    values: Array
    target: Target

    @property
    def is_over(self) -> Array:
        return np.asarray(self.values > self.target.thresholds[0])

    def measured(self, cells: Array, limit: float = 0) -> Samples:
        """Results under the detection `limit` are non-detects, and half of it stands in."""
        values = self.values[cells]
        is_below = (values < limit) & (limit > 0)
        bounds = np.where(is_below[:, None], (0, limit), values[:, None])
        stand_ins = np.where(is_below, limit / 2, values)
        return replace(self.survey.sample_cells(cells), values=stand_ins, bounds=bounds)

    def designed(
        self, method: str, n: int, rng: Rng, samples: Samples | None = None, **keys: float
    ) -> Array:
        survey = self.survey if samples is None else replace(self.survey, samples=samples)
        options = design_options({"method": method, "n": n} | keys)
        return strategy_for(options, [self.target]).design(survey, rng).cells

    def mapped(self, samples: Samples) -> Mapper[Any]:
        return fit_mapper(self.survey, self.target, AutoOptions(method="auto"), samples)


def plumes(seed: int) -> truths.Truth:
    """One to three elongated plumes on a log-normal background, with scatter from core to core."""
    rng = np.random.default_rng([23, seed])
    xy = _CELL * np.indices(_SHAPE).reshape(2, -1).T[:, ::-1]
    smooth = ndimage.gaussian_filter(rng.normal(size=_SHAPE), rng.uniform(3, 8)).ravel()
    values = 50 * np.exp(rng.uniform(0.2, 0.5) * (smooth - smooth.mean()) / smooth.std())
    for _ in range(rng.integers(1, 4)):
        steps = xy - rng.uniform(0.1, 0.9, 2) * xy.max(axis=0)
        turned = (steps @ [1, 1j]) * np.exp(1j * rng.uniform(0, np.pi))
        width = rng.uniform(8, 16)
        distance = np.hypot(turned.real / (width * rng.uniform(1, 2.2)), turned.imag / width)
        values += np.exp(rng.uniform(np.log(600), np.log(5000)) - distance**2 / 2)
    values *= np.exp(rng.normal(0, rng.uniform(0.05, 0.4), len(values)))
    return truths.Truth(xy, np.empty((0, len(xy))), [], values)


def site(name: str, replicate: int) -> Site:
    """The threshold is a fixed limit for the plumes and for Meuse, and else the top fifth."""
    made_up = {PLUMES: plumes, SOILS: truths.made_up}
    truth = made_up[name](replicate) if name in made_up else truths.real(name)
    places = subsample(np.arange(len(truth.values)), _PLACES, stream(replicate, name))
    values = truth.values[places]
    threshold = _THRESHOLD if name == PLUMES else float(np.quantile(values, 0.8))
    if "Meuse" in name:
        values = np.exp(values)
        threshold = 500
    target = Target(column="truth", thresholds=[threshold])
    return Site(truth.survey(places, np.ones(len(places), bool)), values, target)


def _quietly(trial: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    with repeatable(), serial(), muted():
        return trial(*arguments)


def on_every_core(trial: Callable[..., T], jobs: Iterable[tuple[Any, ...]]) -> list[T]:
    pool = get_reusable_executor(core_count())
    futures = [pool.submit(_quietly, trial, job) for job in jobs]
    return [future.result() for future in futures]
