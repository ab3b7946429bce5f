"""Kriging by PyKrige, translated from gstat's conventions."""

import warnings
from typing import Any

import numpy as np

from sampler.core.arrays import blocks
from sampler.core.geostatistics.kriging import Estimate, Locations, Problem
from sampler.core.geostatistics.variogram import Variogram
from sampler.core.geostatistics.variogram_fit import Lags
from sampler.model.engines.engine import (
    TOLERANCE,
    Criterion,
    Engine,
    EngineFailed,
    Unavailable,
    VariogramCheck,
    checked,
)

# PyKrige's range is where the sill is nearly reached; gstat's is the parameter in the formula.
_RANGE_FACTOR = {"spherical": 1, "exponential": 3, "gaussian": 7 / 4}
_MOST_SAMPLES = 5000
_PAIRS_AT_ONCE = 4_000_000  # of a sample and a place, to bound PyKrige's memory


def _parameters(variogram: Variogram) -> dict[str, float]:
    """The variogram in PyKrige's terms, in the order that its variogram functions take."""
    if variogram.model not in _RANGE_FACTOR:
        raise Unavailable("PyKrige has no Matérn model")
    if variogram.nested:
        raise Unavailable("PyKrige has no nested variograms")
    effective_range = variogram.range * _RANGE_FACTOR[variogram.model]
    return {"psill": variogram.partial_sill, "range": effective_range, "nugget": variogram.nugget}


class PyKrige(Engine):
    """The PyKrige package.

    It lacks Matérn and nested models, blocks, and a local neighbourhood with a trend or anisotropy.
    """

    def predict(self, problem: Problem, places: Locations) -> Estimate:
        """Predict by ordinary kriging, or by universal kriging with the trend as its drift."""
        has_trend = problem.places.drift.shape[1] > 0
        is_anisotropic = problem.variogram.ratio < 1
        if problem.is_local and (has_trend or is_anisotropic):
            raise Unavailable(
                "PyKrige cannot combine a local neighbourhood with a trend, and under anisotropy "
                "it picks other neighbours than gstat"
            )
        if problem.block:
            raise Unavailable("PyKrige has no block kriging")
        if not 2 <= len(problem.values) <= _MOST_SAMPLES:
            raise Unavailable(f"PyKrige needs between 2 and {_MOST_SAMPLES:,} samples")
        options: dict[str, Any] = {}
        if problem.is_local:
            options = {"backend": "loop", "n_closest_points": problem.neighbours}
        places_at_once = 1 + _PAIRS_AT_ONCE // len(problem.values)
        results = np.empty((2, len(places.xy)))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                model = self._model(problem)
                for part in blocks(len(places.xy), places_at_once):
                    xy, drift = places.part(part)
                    if has_trend:
                        options["specified_drift_arrays"] = list(drift.T)
                    results[:, part] = model.execute("points", *xy.T, **options)
        except (ValueError, np.linalg.LinAlgError) as error:
            raise EngineFailed(f"PyKrige stopped: {error}") from None
        prediction, variance = results
        return checked("PyKrige", prediction, variance)

    def _model(self, problem: Problem) -> Any:
        """PyKrige's object for the problem's samples and variogram."""
        from pykrige import OrdinaryKriging, UniversalKriging

        variogram = problem.variogram
        xy, drift = problem.places
        options = {
            "variogram_model": variogram.model,
            "variogram_parameters": _parameters(variogram),
            "anisotropy_scaling": 1 / variogram.ratio,
            "anisotropy_angle": 90 - variogram.angle,  # counter-clockwise from east
        }
        has_trend = drift.shape[1] > 0
        if not has_trend:
            return OrdinaryKriging(*xy.T, problem.values, **options)
        return UniversalKriging(
            *xy.T,
            problem.values,
            drift_terms=["specified"],
            specified_drift=list(drift.T),
            **options,
        )

    def check_variogram(
        self, problem: Problem, lags: Lags | None, *, fitted_by: str | None, nugget_was_given: bool
    ) -> VariogramCheck:
        """Compare PyKrige's curve for our parameters with ours. Its own fit is too poor to use."""
        from pykrige import OrdinaryKriging

        variogram = problem.variogram
        # Out to three ranges, but not at 0, where PyKrige's curve has the nugget and ours is 0.
        distances = np.linspace(0, 3 * variogram.range, 61)[1:]
        parameters = list(_parameters(variogram).values())
        their_curve = OrdinaryKriging.variogram_dict[variogram.model](parameters, distances)
        gap = float(np.abs(their_curve - variogram.semivariance(distances)).max())
        curves = Criterion("Variogram curve", gap, TOLERANCE * variogram.sill)
        objection = "" if curves.is_met else "its variogram has another shape"
        return VariogramCheck(gap, objection=objection, criteria=(curves,))
