"""`size` plans for the analysis that will be run, and `run` and `estimate` bear it out."""

import json

import numpy as np
import pytest
from scipy import stats

import sampler
from tests.estimates.cases import (
    BANDS,
    EQUAL,
    banded_soil,
    decision,
    dug,
    estimate,
    on_the_bands,
    row,
    table,
)
from tests.helpers import cli, read_csv, read_json

SOILS = 120


def size_of(project, size, **keys):
    result = sampler.size(project.write(**{"covariates": {}, "size": size} | keys))
    project.warnings = result.warnings
    return result.n


def assert_about(successes, promised):
    """Within what chance allows, on either side."""
    assert stats.binomtest(sum(successes), len(successes), promised).pvalue > 0.01


def test_chebyshevs_limit_needs_four_times_the_sites(project):
    question = {"for": "limit", "sd": 40, "difference": 20}
    assert size_of(project, question) == 27
    assert size_of(project, question, estimate={"ucl": ["student", "chebyshev"]}) == 110


@pytest.mark.slow
@pytest.mark.parametrize(("sd", "ucl"), [(20, ["student", "chebyshev"]), (80, [])])
def test_a_limit_is_shown_as_often_as_promised(project, sd, ucl):
    """Simulated log-normal soils with a mean of 100."""
    difference = 0.5 * sd
    target = {"column": "v", "thresholds": [100 + difference]}
    size = {"for": "limit", "sd": sd, "difference": difference}
    design = {"method": "random", "n": "auto"}
    keys = on_the_bands(project, design, size=size, target=target, estimate={"ucl": ucl})
    del keys["target"]
    log_sd = np.log(1 + (sd / 100) ** 2) ** 0.5
    passes = []
    for seed in range(SOILS):
        soil = 100 * np.random.default_rng(seed).lognormal(-(log_sd**2) / 2, log_sd, BANDS.shape)
        result = estimate(project, dug(project, soil), target, **keys)
        passes.append(decision(result).verdict == "under")
    assert_about(passes, 0.8)


@pytest.mark.slow
def test_an_equal_allocation_reaches_its_margin(project):
    keys = on_the_bands(project, EQUAL | {"n": "auto"}, size={"for": "mean", "sd": 10, "margin": 3})
    margins = []
    for seed in range(40):
        samples = dug(project, banded_soil([50, 50, 50], 10, seed))
        mean = row(estimate(project, samples, options={}, **keys), "mean")
        margins.append(mean.high - mean.estimate)
    assert np.median(margins) == pytest.approx(3, rel=0.07)


@pytest.mark.slow
def test_a_change_with_renewal_is_shown_as_often_as_promised(project):
    size = {"for": "change", "revisit": True, "sd": 4, "difference": 3, "renew": 0.2, "site_sd": 12}
    keys = on_the_bands(project, {"method": "random", "n": "auto"}, size=size)
    project.path.rename(project.folder / "first.yaml")
    first = project.out.rename(project.folder / "first.out")
    keys["design"] = {"method": "revisit", "campaign": "first.yaml", "renew": 0.2}
    project.run(**keys).write()
    rises = []
    for seed in range(SOILS):
        soil = banded_soil([80, 80, 80], 12, seed)
        later = soil + banded_soil([3, 3, 3], 4, seed + SOILS)
        samples = [
            {"path": dug(project, soil, "a.csv", first), "campaign": "first.yaml", "time": 2020},
            {"path": dug(project, later, "b.csv"), "time": 2025},
        ]
        rises.append(decision(estimate(project, samples, options={}, **keys), "change").verdict)
    assert_about([verdict == "over" for verdict in rises], 0.8)


def test_renewal_without_the_sites_spread_is_a_guess_that_is_named(project):
    question = {"for": "change", "revisit": True, "sd": 4, "difference": 2.5, "power": 0.9}
    assert size_of(project, question) == 29
    assert size_of(project, question | {"renew": 0.2}) > 100
    assert project.warned("size.site_sd")


def after_a_pilot(project, keys, margin):
    project.path.rename(project.folder / "pilot.yaml")
    project.out.rename(project.folder / "pilot.out")
    path = project.write(
        covariates=keys["covariates"],
        samples={"path": "lab.csv", "campaign": "pilot.yaml"},
        target={"column": "v"},
        design={"method": "random", "n": "auto"},
        size={"for": "mean", "margin": margin},
    )
    return sampler.size(path).to_dict()


def test_a_pilots_spread_is_weighted(project):
    soil = banded_soil([50, 80, 110], 3)
    keys = on_the_bands(project, EQUAL | {"n": 90})
    dug(project, soil)
    assert after_a_pilot(project, keys, 3)["sd"] == pytest.approx(soil.std(), rel=0.06)


def test_a_bulked_pilot_gives_the_spread_of_single_cores(project):
    protocol = {"composite": {"cores": 20, "over": "field"}}
    keys = on_the_bands(project, {"method": "random", "n": 60}, protocol=protocol)
    names = [site["site_id"] for site in read_csv(project.out / "sites.csv")]
    bags = np.random.default_rng(0).normal(50, 10, (60, 20)).mean(axis=1)
    table(project, id=names, v=bags)
    assert after_a_pilot(project, keys, 2)["sd"] == pytest.approx(10, rel=0.2)


def test_a_run_that_an_earlier_release_sized_keeps_its_sites(project):
    """That release took no account of the allocation, and asked for 46."""
    size = {"for": "mean", "sd": 10, "margin": 3}
    keys = on_the_bands(project, EQUAL | {"n": 46}, size=size)
    sites = read_csv(project.out / "sites.csv")
    record = read_json(project.out / "run.json") | {"size": {"n": 46, "sd": 10}}
    (project.out / "run.json").write_text(json.dumps(record), encoding="utf-8")
    keys["design"] = EQUAL | {"n": "auto"}
    for _ in range(2):
        assert "46 sites are kept" in cli("run", project.write(**keys)).stderr
        assert read_csv(project.out / "sites.csv") == sites
    keys["size"] = size | {"margin": 2.9}
    assert len(project.run(**keys).sites) > 90


def test_a_size_that_the_labs_limit_would_defeat_says_so(project):
    samples = table(project, v=[*["<2"] * 9, 2.1, 2.4, 3])
    target = {"column": "v", "thresholds": [1.5]}
    size_of(project, {"for": "limit", "difference": 1}, samples=samples, target=target)
    assert project.warned("detection limit above the threshold")


def test_a_campaign_keeps_its_size_when_its_results_and_limit_are_added(project):
    size = {"for": "limit", "sd": 80, "difference": 40}
    keys = on_the_bands(project, {"method": "random", "n": "auto"}, size=size)
    samples = dug(project, banded_soil([90, 90, 90], 9))
    later = {"samples": samples, "target": {"column": "v"}, "estimate": {"ucl": "chebyshev"}}
    assert len(project.run(**keys, **later).sites) == 27
    assert project.warned("27 sites are kept")
