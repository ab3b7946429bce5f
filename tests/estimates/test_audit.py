"""Every interval follows from the audit workbook alone, degrees of freedom included."""

import numpy as np
import pytest
from scipy import stats

from tests.estimates.cases import EQUAL, banded_soil, dug, estimate, on_the_bands, table
from tests.estimates.verifier import Verifier
from tests.helpers import box

TARGET = {"unit": "t/ha", "thresholds": [55]}
SOIL = banded_soil([50, 56, 60], 8)


def verified(result):
    """The kinds of estimate that were recomputed."""
    verifier = Verifier(result.write() / "audit.xlsx")
    rows = verifier.sheets["Estimates"]
    for row in rows[rows.low.notna()].itertuples():
        stated = (row.estimate, row.se, row.df, row.low, row.high)
        assert verifier.figures(row) == pytest.approx(stated, rel=1e-6, abs=1e-9), row
    for row in rows[rows.quantity == "ucl_student"].itertuples():
        mean, se, df, _, _ = verifier.figures(verifier.row_beside(row, "mean"))
        assert row.estimate == pytest.approx(stats.t.ppf(0.95, df, mean, se))
    return {*rows.quantity, *rows.method}


@pytest.mark.parametrize(
    "design",
    [
        {"method": "stratified", "n": 16},
        EQUAL | {"n": 18},
        {"method": "stratified", "by": "band", "allocation": {"1": 9, "2": 4, "3": 1}},
        {"method": "stratified", "n": 13, "strata": 9},
    ],
    ids=["pairs", "equal", "a lone site", "lone sites"],
)
def test_one_round(project, design):
    keys = on_the_bands(project, design)
    result = estimate(project, dug(project, SOIL), TARGET, {}, **keys)
    assert verified(result) >= {"mean", "total", "share_above_55", "ucl_student"}


def test_a_well_spread_sample(project):
    keys = {"covariates": {}, "design": {"method": "balanced", "n": 20}}
    keys["area"] = {"boundary": project.shapes("area.gpkg", [box(0, 0, 30, 40)]), "resolution": 10}
    project.run(**keys).write()
    assert "share_above_55" in verified(estimate(project, dug(project, SOIL), TARGET, {}, **keys))


def test_classes_across_strata_with_non_detects(project):
    rows = np.indices((30, 40))[0] % 2
    stripes = {"path": project.raster("stripes.tif", rows), "kind": "categorical"}
    keys = on_the_bands(project, EQUAL | {"n": 36}, covariates={"stripes": stripes})
    limits = np.where(np.indices((30, 40))[1] % 2, 44, 50)
    reported = np.where(limits > SOIL, np.char.add("<", limits.astype(str)), SOIL.astype(str))
    result = estimate(project, dug(project, reported), TARGET, {"by": "stripes"}, **keys)
    assert "kaplan_meier" in verified(result)


@pytest.mark.parametrize(
    ("renew", "method"), [(0, "paired"), (0.3, "partly paired"), (1, "unpaired")]
)
def test_two_rounds_with_controls(project, renew, method):
    keys = on_the_bands(project, EQUAL | {"n": 24})
    project.path.rename(project.folder / "first.yaml")
    first = project.out.rename(project.folder / "first.out")
    keys["design"] = {"method": "revisit", "campaign": "first.yaml", "renew": renew}
    project.run(**keys).write()
    samples = [
        {"path": dug(project, SOIL, "a.csv", first), "campaign": "first.yaml", "time": 2020},
        {"path": dug(project, SOIL + banded_soil([3, 3, 3], 2, 1), "b.csv"), "time": 2025},
    ]
    for time in (2020, 2025):
        values = np.random.default_rng(time).normal(50, 2, 9)
        path = table(project, f"c{time}.csv", v=values, stratum=[1, 2, 3] * 3)
        samples.append({"path": path, "time": time, "role": "control"})
    result = estimate(project, samples, TARGET, {}, **keys)
    assert verified(result) >= {method, "total_change", "control_change", "total_net_change"}
