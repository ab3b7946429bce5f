import json

import pandas as pd
import pytest

from tests.helpers import QUIET, ROOT, cli

pytestmark = pytest.mark.slow


def results(spec, out, *changes):
    cli(
        "compare",
        spec,
        "--out",
        out,
        "--set",
        QUIET,
        *(part for own in changes for part in ("--set", own)),
    )
    return pd.read_csv(out / "compare" / "results.csv")


def test_raffelson_reproduces_the_ordering_of_zhangs_table(shared, tmp_path):
    rows = results(shared / "specs" / "raffelson-compare.yaml", tmp_path, "compare.replicates=2")
    assert len(rows) == rows.accuracy.between(0.1, 1).sum() == 18
    for _, own in rows.groupby("n"):
        means = own.groupby("design")[["mean_reliability", "min_reliability", "redundancy"]].mean()
        assert means.mean_reliability.sort_values().index.tolist() == [
            "stratified",
            "grid",
            "split_merge",
        ]
        assert means.min_reliability.idxmax() == means.redundancy.idxmin() == "split_merge"


def test_gaos_experiment_holds_on_meuse(shared, tmp_path):
    rows = results(ROOT / "benchmarks" / "experiments" / "gao-meuse.yaml", tmp_path)
    means = rows.groupby("design").misclassified.mean()
    assert len(rows) == rows.misclassified.count() == 90
    assert means["error_index"] <= 0.8 * min(means["mmsd"], means["random"])


@pytest.mark.parametrize("threshold", [0, 0.5])
def test_the_xuancheng_map_says_how_much_skill_it_has(shared, tmp_path, threshold):
    spec = shared / "specs" / "xuancheng-map.yaml"
    done = cli(
        "map",
        spec,
        "--out",
        tmp_path,
        "--json",
        "--set",
        QUIET,
        "--set",
        f"map.min_similarity={threshold}",
    )
    record, table = (
        json.loads(done.stdout),
        pd.read_csv(shared / "data" / "xuancheng" / "samples.csv"),
    )
    error = table.som[table.design == "grid"] - table.som[table.design != "grid"].mean()
    assert (record["n"], record["baseline"]["rmse"]) == (
        61,
        pytest.approx((error**2).mean() ** 0.5),
    )
    assert (record["skill"], "no clear skill" in done.stderr) == (
        ("unclear", True) if threshold else ("clear", False)
    )
