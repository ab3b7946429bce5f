"""Several properties in one run."""

import json

import numpy as np
import pandas
import pytest
from pypdf import PdfReader

import sampler
from tests.helpers import centre, cli, read_band, read_csv, read_json, surface

VARIOGRAM = {"model": "exponential", "nugget": 0.02, "partial_sill": 1, "range": 60}


@pytest.fixture
def metals(project):
    """Zinc passes its limit only in the west, and lead only in the east."""
    rng = np.random.default_rng(0)
    row, col = np.divmod(rng.choice(1200, 45, replace=False), 40)
    noise = 0.3 * surface(5)[row, col]
    return project.points(
        "lab.csv",
        *centre(row, col),
        zinc=20 - col / 2 + noise,
        lead=col / 2 + noise,
        cadmium=[">50", *col[1:]],
        soil=np.where(col < 20, "sand", "clay"),
    )


def test_each_target_maps_as_it_does_alone_and_a_faulty_one_stops_nothing(project, metals):
    targets = ["zinc", {"column": "lead", "name": "Pb/../x", "thresholds": [15]}, "cadmium", "tin"]
    targets.append({"column": "soil", "kind": "categorical"})
    path = project.write(
        samples=metals, targets=targets, map="kriging", report={"formats": ["pdf"]}
    )
    done = cli("map", path, "--json")
    record = json.loads(done.stdout)
    assert (list(record["targets"]), list(record["failed"])) == (
        ["zinc", "Pb/../x"],
        ["cadmium", "tin", "soil"],
    )
    assert "cadmium is not mapped" in done.stderr
    assert "above_limit" in record["failed"]["cadmium"]
    text = " ".join(page.extract_text() for page in PdfReader(project.out / "map/report.pdf").pages)
    assert "no map of cadmium, tin, soil" in " ".join(text.split())
    assert "Pb/../x: the kriging model" in text
    assert "targets.2" in cli("check", path, status=2).stderr

    together = {
        name: read_band(project.out / f"map/{folder}/prediction.tif")
        for name, folder in (("zinc", "zinc"), ("lead", "Pb_.._x"))
    }
    assert list(read_csv(project.out / "map/results.csv")[0])[-2:] == ["zinc", "Pb/../x"]
    layers = sampler.map(path).layers
    np.testing.assert_allclose(layers["zinc/prediction"], together["zinc"], rtol=1e-6)
    for name, band in together.items():
        cli("map", project.write(samples=metals, target={"column": name}, map="kriging"))
        np.testing.assert_array_equal(read_band(project.out / "map/prediction.tif"), band)
    assert not (project.out / "map/zinc").exists()


def test_if_none_can_be_mapped_that_is_an_error(project, metals):
    fault = project.fault("map", samples=metals, targets=["tin", "cadmium"], map="kriging")
    assert 'no column "tin"' in fault
    assert "above the method's range" in fault


def test_the_files_are_read_once(project, metals, monkeypatch):
    from sampler.files.tables import table_files

    reads = []
    read_bytes = table_files.read_bytes
    monkeypatch.setattr(
        table_files, "read_bytes", lambda path, name: reads.append(name) or read_bytes(path, name)
    )
    sampler.map(project.write(samples=metals, targets=["zinc", "lead"], map="ipsm"))
    assert reads == ["lab.csv"]


def test_one_column_at_two_depths_gets_two_names(project):
    x, y = centre(np.repeat([3, 12, 25], 2), np.repeat([4, 30, 15], 2))
    table = project.points("lab.csv", x, y, depth=["0-10", "10-30"] * 3, pH=[5, 7] * 3)
    targets = [
        {"column": "pH", "depth": depth, "variogram": VARIOGRAM} for depth in ("0-10", "10-30")
    ]
    layers = sampler.map(project.write(samples=table, targets=targets, map="kriging")).layers
    assert [
        layers[f"pH {depth}/prediction"].mean() for depth in ("0-10", "10-30")
    ] == pytest.approx([5, 7])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"targets": ["zinc"], "target": {"column": "lead"}}, "either target or targets"),
        ({"targets": ["zinc", {"column": "lead", "name": "Zinc"}]}, "give each a `name`"),
        ({"targets": [{"unit": "%"}]}, "needs a column"),
    ],
)
def test_targets_at_odds(project, metals, keys, words):
    assert words in project.fault(samples=metals, **keys)


def test_the_error_index_serves_every_limit(project, metals):
    zinc, lead = (
        {"column": name, "thresholds": [15], "variogram": VARIOGRAM} for name in ("zinc", "lead")
    )
    keys = {"samples": metals, "design": {"method": "error_index", "n": 10, "effort": 0.2}}

    def columns(result):
        return (result.sites.x - centre(0, 0)[0]) / 10

    assert (columns(project.run(target=zinc, **keys)) < 16).all()
    both = project.run(targets=[zinc, lead], crosscheck=["pykrige"], **keys)
    assert min((columns(both) < 16).sum(), (columns(both) > 24).sum()) >= 3
    both.write()
    record = read_json(project.out / "run.json")
    by_target = pandas.DataFrame(
        {name: entry["metrics"] for name, entry in record["targets"].items()}
    ).T
    assert (by_target.mean_error_index < by_target.mean_error_index_before).all()
    assert record["metrics"]["mean_error_index"] == pytest.approx(by_target.mean_error_index.mean())
    assert read_band(project.out / "rasters/lead_error_index.tif").mean() == pytest.approx(
        by_target.mean_error_index["lead"], rel=1e-4
    )
    assert both.crosscheck["pykrige"]["status"] == "passed"
    assert (project.out / "r/zinc/crosscheck.R").exists()


def test_kriging_variances_count_alike_whatever_their_units(project):
    def sites(scale):
        across = {"anisotropy": {"angle": 90, "ratio": 0.15}, "range": 400}
        along = {
            "anisotropy": {"angle": 0, "ratio": 0.15},
            "range": 400,
            "nugget": 0.02 * scale,
            "partial_sill": scale,
        }
        targets = [
            {"name": "a", "variogram": VARIOGRAM | across},
            {"name": "b", "variogram": VARIOGRAM | along},
        ]
        design = {"method": "kriging_variance", "n": 6, "effort": 0.2}
        record = project.run(targets=targets, design=design).to_dict()["targets"]
        a, b = (record[name]["metrics"]["mean_kriging_variance"] for name in "ab")
        alone = project.run(target=targets[0], design=design).sites
        given = project.points("given.csv", alone.x, alone.y) | {"method": "given"}
        for_a = project.run(targets=targets, design=given).to_dict()["targets"]
        assert (
            a + b / scale
            < for_a["a"]["metrics"]["mean_kriging_variance"]
            + for_a["b"]["metrics"]["mean_kriging_variance"] / scale
        )
        return a, b / scale

    assert sites(2**20) == pytest.approx(sites(1), rel=1e-3)
