"""What new sites do for the kriged map: its variance and error index, before and after."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sampler.content import Layer
from sampler.core.arrays import Array, blocks, stream
from sampler.core.geostatistics.kriging import Estimate, Problem, error_index
from sampler.model.approximation import LARGE_AREA, MOST_ERROR, Z_95, Approximation
from sampler.model.lattice import interpolated
from sampler.model.soil_model import SoilModel
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples

_CELLS_AT_ONCE = 1 << 18
_CELLS_CHECKED = 50_000  # at which interpolated maps are compared with exact kriging


class Grading(NamedTuple):
    """How doubt about a grade is judged: a cell is in doubt above the error index `benchmark`.

    With `indicator`, the index comes from indicator kriging.
    """

    indicator: bool = False
    benchmark: float = 0.5


class KrigingMetrics(NamedTuple):
    """Kriging metrics and their maps. A metric in `approximations` is from an interpolated map."""

    metrics: dict[str, float]
    layers: dict[str, Layer]
    approximations: dict[str, Approximation]


@dataclass
class Precision:
    """Judges sets of new sites at `cells`, or over the whole area."""

    survey: Survey
    model: SoilModel
    grading: Grading = field(default_factory=Grading)
    cells: Array | None = None
    may_interpolate: bool = True
    # The kriging from the samples alone, by the `id` of each model.
    _estimates_before: dict[int, Estimate] = field(default_factory=dict, init=False)
    # The cells between the nodes of the lattice; 0 until a map has been interpolated.
    _stride: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        is_graded = self.model.has_results and len(self.model.thresholds) > 0
        self._graders = self.model.graders(self.grading.indicator) if is_graded else []

    def judge(self, new: Samples | None) -> KrigingMetrics:
        """The metrics and maps with `new` sites; or without any, under names ending in `_before`.

        On a large grid the maps may be interpolated. They are then checked against exact kriging,
        and made again cell by cell if a metric could be out by more than `MOST_ERROR`.
        """
        metrics, layers = self._metrics_and_layers(new)
        approximations = self._approximations(new, metrics, layers) if self._stride else {}
        if any(bound.relative_error >= MOST_ERROR for bound in approximations.values()):
            return replace(self, may_interpolate=False).judge(new)
        suffix = "_before" if new is None else ""
        return KrigingMetrics(
            metrics={name + suffix: value for name, value in metrics.items()},
            layers={name + suffix: layer for name, layer in layers.items()},
            approximations={name + suffix: bound for name, bound in approximations.items()},
        )

    def _metrics_and_layers(self, new: Samples | None) -> tuple[dict[str, float], dict[str, Layer]]:
        """The variance and, if there are thresholds, the error index: as means and as maps."""
        when = "before" if new is None else "after"
        variance = self._variance(self.model, new)
        metrics = {"mean_kriging_variance": float(variance.mean(dtype=float))}
        unit = self.model.target.variance_unit
        layers = {"kriging_variance": Layer(f"Kriging variance {when}", variance, unit=unit)}
        if self._graders:
            index, is_doubtful = self._error_index(variance, new)
            metrics["mean_error_index"] = float(index.mean(dtype=float))
            metrics["doubtful_share"] = float(is_doubtful.mean())
            unit = "0 is sure, 1 is in doubt"
            layers["error_index"] = Layer(f"Error index {when}", index, limits=(0, 1), unit=unit)
        return metrics, layers

    def _error_index(self, variance: Array, new: Samples | None) -> tuple[Array, Array]:
        """Each cell's mean index over the thresholds, and whether any is above the benchmark."""
        mean_index = np.zeros_like(variance)
        is_doubtful = np.zeros(len(variance), bool)
        for grader in self._graders:
            # New sites change the variance, and not the prediction.
            grader_variance = variance if grader is self.model else self._variance(grader, new)
            prediction = self._from_the_samples(grader).prediction
            for part in blocks(len(variance), _CELLS_AT_ONCE):
                estimate = Estimate(prediction[part], grader_variance[part])
                for threshold in grader.thresholds.tolist():
                    index = error_index(threshold, estimate)
                    mean_index[part] += index / len(self.model.thresholds)
                    is_doubtful[part] |= index > self.grading.benchmark
        return mean_index, is_doubtful

    def _variance(self, model: SoilModel, new: Samples | None) -> Array:
        if new is None:
            return self._from_the_samples(model).variance
        return self._solve(model, model.problem_with(new), with_prediction=False).variance

    def _from_the_samples(self, model: SoilModel) -> Estimate:
        """The model kriged without new sites, which is done only once."""
        if id(model) not in self._estimates_before:
            estimate = self._solve(model, model.problem, with_prediction=bool(self._graders))
            self._estimates_before[id(model)] = estimate
        return self._estimates_before[id(model)]

    def _solve(self, model: SoilModel, problem: Problem, with_prediction: bool) -> Estimate:
        """Krige a large area by interpolation if that is possible, and otherwise cell by cell."""
        is_large = self.cells is None and self.survey.size > LARGE_AREA
        if is_large and self.may_interpolate and model.is_native and not self.survey.fields:
            interpolation = interpolated(self.survey, problem, with_prediction)
            if interpolation is not None:
                self._stride = interpolation.stride
                return interpolation.estimate
        return model.krige(self.survey, problem, self.cells)

    def _approximations(
        self, new: Samples | None, metrics: dict[str, float], layers: dict[str, Layer]
    ) -> dict[str, Approximation]:
        """Each mean's error, from the differences d to exact kriging at n cells.

        The bound is |mean(d)| + 1.96 sd(d) / √n, as a share of the metric.
        """
        cells = self.survey.thin(_CELLS_CHECKED, stream(0, "interpolation"))
        _, exact_layers = replace(self, cells=cells)._metrics_and_layers(new)
        source = (
            f"maps interpolated between every {self._stride} cells where they are smooth, checked "
            f"against exact kriging at {len(cells):,} cells"
        )
        approximations = {}
        for name, layer in layers.items():
            differences = layer.values[cells] - exact_layers[name].values
            bound = abs(differences.mean()) + Z_95 * differences.std() / np.sqrt(len(cells))
            mean = metrics[f"mean_{name}"]
            approximations[f"mean_{name}"] = Approximation(source, float(bound / (mean or 1)))
        return approximations
