"""The mapping method `auto` on 14 fields of LimeSoDa, beside the four published learners.

The data, the ten folds and the published scores are those of Schmidinger et al. (2025), under
CC BY-SA 4.0. A case is one soil property on one field. The published learners had no coordinates
and `auto` uses them, so scikit-learn's forest is run here both with and without coordinates.

Option: the names of some fields, as in `limesoda BB.51,SM.40`.
"""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestRegressor
from sklearn.metrics import r2_score
from sklearn.model_selection import PredefinedSplit, cross_val_predict

import sampler
from benchmarks.common import SHARED, header, row

_DATA = SHARED / "data" / "limesoda"
_TARGETS = ["SOC", "pH", "Clay"]
_COORDINATES = ["x", "y"]
_PUBLISHED = ["RF", "CatBoost", "SVR", "MLR"]
_LEARNERS = ["auto", "Forest with coordinates", "Forest without", *_PUBLISHED]


def _covariates(field: pd.DataFrame) -> list[str]:
    """The columns that a learner may use. They exclude the fold and all three soil properties."""
    return list(field.columns.drop([*_COORDINATES, "fold", *_TARGETS]))


def predictions_of_auto(field: pd.DataFrame, target: str, crs: int) -> pd.DataFrame:
    """The out-of-fold predictions and 90 % intervals of `auto`, with a row for each point.

    The covariates and the one target are written to separate files, so that the fold and the other
    targets cannot be read as covariates. `auto` chooses and fits its model again for each fold.
    """
    covariates = _covariates(field)
    with tempfile.TemporaryDirectory() as scratch:
        places = Path(scratch, "places.csv")
        samples = Path(scratch, "samples.csv")
        field[[*_COORDINATES, *covariates]].to_csv(places, index=False)
        field[[*_COORDINATES, "fold", target]].to_csv(samples, index=False)
        keys = {
            "area": {"points": {"path": str(places), "crs": crs}},
            "covariates": {name: {"column": name} for name in covariates},
            "samples": {"path": str(samples), "crs": crs},
            "target": {"column": target},
            "map": {"method": "auto", "folds": "fold"},
        }
        predictions = sampler.map(sampler.load(keys)).predictions
    np.testing.assert_allclose(predictions["observed"], field[target])
    np.testing.assert_array_equal(predictions["fold"].astype(int), field["fold"])
    return predictions


def _forest_r2(field: pd.DataFrame, target: str, inputs: list[str]) -> float:
    """The R² of the pooled out-of-fold predictions of scikit-learn's forest, with its defaults."""
    forest = RandomForestRegressor(random_state=0)
    folds = PredefinedSplit(field["fold"])
    predicted = cross_val_predict(forest, field[inputs].to_numpy(), field[target], cv=folds)
    return float(r2_score(field[target], predicted))


def _case(field: pd.DataFrame, target: str, crs: int, published: pd.DataFrame) -> dict[str, Any]:
    """Each learner's R², the number of `points`, and how many the intervals of `auto` `covered`.

    `published` has the `r2` and `rmse` of each published learner for this case.
    """
    # The two published scores agree in this way only if R² was pooled over these same points.
    pooled = 1 - published["rmse"] ** 2 / field[target].var(ddof=0)
    np.testing.assert_allclose(published["r2"], pooled, atol=1e-3)
    ours = predictions_of_auto(field, target, crs)
    covariates = _covariates(field)
    return {
        "auto": float(r2_score(ours["observed"], ours["predicted"])),
        "Forest with coordinates": _forest_r2(field, target, [*covariates, *_COORDINATES]),
        "Forest without": _forest_r2(field, target, covariates),
        **published["r2"].to_dict(),
        "points": len(ours),
        "covered": int(ours["observed"].between(ours["lower"], ours["upper"]).sum()),
    }


def summarise(cases: pd.DataFrame) -> None:
    """Print the learners' mean R², the wins and losses of `auto`, and its intervals' coverage."""
    header("Learner", "Mean R²", *_TARGETS, "`auto` wins", "`auto` loses")
    for learner in _LEARNERS:
        by_target = cases.groupby("target")[learner].mean()[_TARGETS]
        means = [f"{mean:.3f}" for mean in (cases[learner].mean(), *by_target)]
        lead = cases["auto"] - cases[learner]
        row(learner, *means, (lead > 0).sum(), (lead < 0).sum())
    coverage = cases["covered"] / cases["points"]
    points = cases["points"].sum()
    print(
        f"\nThe 90 % intervals of `auto` covered {cases['covered'].sum() / points:.1%} of "
        f"{points:,} held-out values. By case, the mean was {coverage.mean():.1%} and the range "
        f"{coverage.min():.0%} to {coverage.max():.0%}."
    )
    difference = (cases["Forest without"] - cases["RF"]).abs().median()
    correlation = cases["Forest without"].corr(cases["RF"])
    print(
        "The R² of the forest without coordinates differed from the published RF's by a median of "
        f"{difference:.3f}, with a correlation of {correlation:.3f}."
    )


def main(names: str = "") -> None:
    if not _DATA.is_dir():
        sys.exit("skipped: the LimeSoDa fields are not in ../shared")
    crs_of_field = json.loads((_DATA / "crs.json").read_text(encoding="utf-8"))
    paper = pd.read_csv(_DATA / "paper.csv", index_col=["field", "target", "learner"]).sort_index()
    header("Field", "Target", *_LEARNERS, "Points", "Covered")
    cases = []
    for name in names.split(",") if names else crs_of_field:
        field = pd.read_csv(_DATA / f"{name}.csv")
        for target in _TARGETS:
            case = _case(field, target, crs_of_field[name], paper.loc[name, target])
            row(name, target, *(case[column] for column in (*_LEARNERS, "points", "covered")))
            cases.append(case | {"target": target})
    summarise(pd.DataFrame(cases))
