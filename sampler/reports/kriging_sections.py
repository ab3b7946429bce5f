"""Report sections on the kriging model and on the cross-check."""

from dataclasses import replace
from typing import Literal

import numpy as np

from sampler.content import Block, Chart, Panel, Section, Series, Table, Text
from sampler.core.arrays import Array
from sampler.measures import shown
from sampler.model import wording
from sampler.model.crosscheck import EngineComparison, Trial
from sampler.model.diagnosis import Diagnosis
from sampler.model.engines.engine import tolerance_for
from sampler.model.review import KrigingReview
from sampler.model.soil_model import SoilModel

_PLOT_EVERY = 10  # of the cross-checked cells


def kriging_sections(review: KrigingReview | None) -> list[Section]:
    """The sections on the model and its cross-check; none if nothing was kriged."""
    if review is None:
        return []
    return [
        _model_section(review.trial.model, review.diagnosis),
        _crosscheck_section(review.trial, review.verdicts),
    ]


def about_target(name: str, sections: list[Section]) -> list[Section]:
    """The sections with a target's name, if one is given, before each heading."""
    if not name:
        return sections
    return [
        replace(section, title=f"{name}: {section.title[0].lower()}{section.title[1:]}")
        for section in sections
    ]


def scatter_panel(observed: Array, predicted: Array, x_label: str, y_label: str) -> Panel:
    """Predicted against observed values, with the line on which they would be equal."""
    ends = [min(observed.min(), predicted.min()), max(observed.max(), predicted.max())]
    series = [Series("", observed, predicted, "points"), Series("1 : 1", ends, ends, "dashed")]
    return Panel(x_label, y_label, series)


def _model_section(model: SoilModel, diagnosis: Diagnosis) -> Section:
    checks = Table(
        ["Check", "Result", "Verdict"],
        diagnosis.findings,
        "Errors are on the scale of the kriged values, after any transform.",
    )
    blocks: list[Block] = [Text(model.account()), checks, _model_chart(model, diagnosis)]
    if len(model.contenders) > 1:
        blocks.append(_contenders_table(model))
    return Section("The kriging model", blocks)


def _contenders_table(model: SoilModel) -> Table:
    unit = shown().length
    header = ["Model", "Nugget", "Partial sill", f"Range ({unit.symbol})", "Leave-one-out RMSE"]
    rule = "That with the lowest RMSE was chosen."
    if model.is_fitted_by_reml:
        header.append("Log-likelihood")
        rule = "That with the highest likelihood was chosen."
    rows = [
        [fit.model, fit.nugget, fit.partial_sill, fit.range * unit.factor, rmse, likelihood][
            : len(header)
        ]
        for fit, rmse, likelihood in model.contenders
    ]
    return Table(header, rows, f"The variogram models that were fitted. {rule}")


def _model_chart(model: SoilModel, diagnosis: Diagnosis) -> Chart:
    """A chart of the variogram, with the histograms and the cross-validation if there was one."""
    if diagnosis.left_out is None:
        caption = "The variogram model: semivariance against the distance between two places."
        return Chart([_variogram_panel(model)], caption, columns=2)

    name = model.target.heading if model.target.label else "value"
    kriged_name = name
    kriged_values = model.problem.values
    panels = [_histogram(name, model.samples.values)]
    if model.transform.name != "none":
        kriged_name = f"{model.target.plain_name or 'value'}, {model.target.score_unit}"
        panels.append(_histogram(kriged_name, kriged_values))
    is_predicted = np.isfinite(diagnosis.left_out.prediction)
    cross_validation = scatter_panel(
        observed=kriged_values[is_predicted],
        predicted=diagnosis.left_out.prediction[is_predicted],
        x_label=f"Measured {kriged_name}",
        y_label="Leave-one-out prediction",
    )
    panels += [_variogram_panel(model), cross_validation]
    caption = "The distribution of the values, the variogram, and leave-one-out cross-validation."
    return Chart(panels, caption, columns=len(panels))


def _histogram(label: str, values: Array) -> Panel:
    """A histogram with √n bins, but at least 6 and at most 25."""
    counts, edges = np.histogram(values, bins=int(np.clip(np.sqrt(len(values)), 6, 25)))
    middles = (edges[1:] + edges[:-1]) / 2
    return Panel(label, "Samples", [Series("", middles, counts, "area")])


def _variogram_panel(model: SoilModel) -> Panel:
    """The model's curve to just past the samples' last lag, or else to three times its range."""
    variogram = model.problem.variogram
    lags = model.lags
    farthest = 1.05 * lags.distance[-1] if lags else 3 * variogram.longest_range
    distances = np.linspace(0, farthest, 200)[1:]  # not 0, from which the nugget is a jump
    unit = shown().length
    series = [
        Series(
            f"{variogram.name} model", distances * unit.factor, variogram.semivariance(distances)
        )
    ]
    if lags:
        series.append(Series("samples", lags.distance * unit.factor, lags.gamma, "points"))
    return Panel(f"Distance ({unit.symbol})", "Semivariance", series, from_zero=True)


def _crosscheck_section(trial: Trial, verdicts: dict[str, EngineComparison]) -> Section:
    if not verdicts:
        return Section("Cross-check", [])
    blocks: list[Block] = [_crosscheck_table(trial, verdicts)]
    for engine, verdict in verdicts.items():
        if verdict.message:
            style: Literal["body", "warning"] = "body" if verdict.status == "passed" else "warning"
            blocks.append(Text(f"{engine} {verdict.status}: {verdict.reason}.", style))
        if verdict.variogram:
            blocks.append(Text(f"{engine} itself fits {wording.of_variogram(verdict.variogram)}."))
    blocks += _difference_charts(trial, verdicts)
    return Section("Cross-check", blocks)


def _crosscheck_table(trial: Trial, verdicts: dict[str, EngineComparison]) -> Table:
    """A row for each criterion, or one for an engine that gave no figures."""
    rows: list[tuple[str, ...]] = []
    for engine, verdict in verdicts.items():
        name = f"{engine}, through {verdict.route}" if verdict.route else engine
        if verdict.status != "passed" and all(each.is_met for each in verdict.criteria):
            rows.append((name, "–", "–", "–", verdict.status))
        for criterion in verdict.criteria:
            figures = (f"{criterion.figure:.3g}", f"{criterion.tolerance:.3g}")
            status = "passed" if criterion.is_met else "failed"
            rows.append((name, criterion.name, *figures, status))
    caption = (
        "The largest differences from sampler's own results, after any transform. Predictions "
        f"and variances were compared at {len(trial.places.xy):,} cells. Their tolerance is "
        f"{tolerance_for(trial.model.problem):g} of the sill (of its square root, for "
        "predictions)."
    )
    return Table(["Engine", "Compared", "Found", "Tolerance", "Status"], rows, caption)


def _difference_charts(trial: Trial, verdicts: dict[str, EngineComparison]) -> list[Block]:
    """One chart of the other engines' predictions and variances less ours, if any check failed."""
    predictions = {}
    variances = {}
    for engine, verdict in verdicts.items():
        if verdict.estimate is not None:
            predictions[engine] = verdict.estimate.prediction
            variances[engine] = verdict.estimate.variance
    if not any(verdicts[engine].status == "failed" for engine in predictions):
        return []
    ours = trial.cases[0].ours
    panels = [
        _difference_panel("prediction", ours.prediction, predictions),
        _difference_panel("variance", ours.variance, variances),
    ]
    return [Chart(panels, "Where the engines differ. Note the scale.")]


def _difference_panel(quantity: str, ours: Array, by_engine: dict[str, Array]) -> Panel:
    series = [
        Series(engine, ours[::_PLOT_EVERY], (theirs - ours)[::_PLOT_EVERY], "points")
        for engine, theirs in by_engine.items()
    ]
    return Panel(f"sampler's {quantity}", "Other engine minus sampler", series)
