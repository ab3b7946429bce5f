import re

import numpy as np
import pytest
import skfuzzy.cluster

from sampler.designs.hierarchical.method import Stretch
from sampler.designs.split_merge import method as split_merge
from tests.helpers import centre, read_band, surface

THRESHOLDS = {"method": "split_merge", "min_reliability": 0.85, "max_redundancy": 0.85}
STEPWISE = {"method": "hierarchical", "clusters": [3, 5], "min_cells": 10}


def test_refining_meets_the_thresholds_with_fewer_sites(project):
    paper, refined = (
        project.run(design=THRESHOLDS | {"refine": refine}) for refine in (False, True)
    )
    for result in (paper, refined):
        assert result.metrics["min_reliability"] >= 0.85 > result.metrics["redundancy"]
        assert result.metrics["unrepresented_share"] == 0
        assert result.sites.reliability.min() == result.metrics["min_reliability"]
    assert len(refined.sites) < len(paper.sites)


def test_thresholds_hold_over_the_whole_area_when_a_subsample_is_searched(project, monkeypatch):
    monkeypatch.setattr(split_merge, "_CELLS", 300)
    for seed in range(3):
        metrics = project.run(
            seed=seed, design=THRESHOLDS | {"min_reliability": 0.82, "effort": 0.3}
        ).metrics
        assert metrics["min_reliability"] >= 0.82
        assert metrics["redundancy"] < 0.85


def test_twin_samples_are_not_held_against_the_threshold(project):
    result = project.run(
        samples=project.points("s.csv", *centre([5, 5], [5, 5.2])), design=THRESHOLDS
    )
    assert result.metrics["redundancy"] == 1
    assert result.metrics["min_reliability"] >= 0.85


def test_impossible_thresholds_end_with_the_best_pair_reached(project):
    told = project.fault(
        "run", 3, design=THRESHOLDS | {"min_reliability": 0.97, "max_redundancy": 0.5}
    )
    assert re.search(r"best reached was min_reliability 0\.\d+ with redundancy 0\.\d+", told)
    assert not project.out.exists()


def test_stepwise_sites_come_by_grade_then_area_from_their_chains_best_cells(project):
    result = project.run(design=STEPWISE)
    sites, folder = result.sites, result.write() / "rasters"
    ranks = list(zip(-sites.grade, -sites.chain_cells, strict=True))
    assert ranks == sorted(ranks)
    chain, level, grade = (
        read_band(folder / f"{name}.tif") for name in ("chains", "membership", "grade")
    )
    for number, own in sites.groupby("chain"):
        inside = chain.filled(0) == number
        assert inside.sum() == own.chain_cells.iloc[0] >= 10
        assert set(grade[inside]) == set(own.grade)
        np.testing.assert_allclose(own.membership, np.sort(level[inside])[:-4:-1])
    assert project.run(design=STEPWISE | {"n": 5}).sites.equals(sites[:5])
    assert f"give {len(sites)} sites" in project.fault("run", 3, design=STEPWISE | {"n": 500})


def test_both_engines_find_the_same_obvious_patterns(project, monkeypatch):
    calls, cmeans = [], skfuzzy.cluster.cmeans

    def spy(points, count, *args, **options):
        calls.append(count)
        return cmeans(points, count, *args, **options)

    monkeypatch.setattr(skfuzzy.cluster, "cmeans", spy)
    zones = np.indices((30, 40))[1] // 14
    layers = {
        name: project.raster(f"{name}.tif", np.array(levels)[zones] + 0.3 * surface(seed, smooth=1))
        for seed, (name, levels) in enumerate({"a": [0, 9, 5], "b": [2, 0, 9]}.items())
    }
    found = [
        project.run(covariates=layers, design=STEPWISE | {"clusters": 3, "engine": engine}).sites
        for engine in ("native", "scikit-fuzzy")
    ]
    assert found[0].chain_cells.tolist() == found[1].chain_cells.tolist() == [420] * 6 + [360] * 3
    assert calls == [3]


def test_collapsed_centres_get_advice(project):
    layers = {
        f"v{i}": project.raster(f"{i}.tif", np.random.default_rng(i).normal(size=(30, 40)))
        for i in range(12)
    }
    assert "Lower `design.fuzziness`" in project.fault(
        "run", 3, covariates=layers, design=STEPWISE | {"fuzziness": 3}
    )


def test_a_design_from_very_few_chains_gets_a_warning(project):
    largest = project.run(design=STEPWISE).sites.chain_cells.max()
    assert not project.warned("may miss its main patterns")
    project.run(design=STEPWISE | {"min_cells": int(largest)})
    assert project.warned("Only 1 chain qualified")


def test_a_categorical_covariate_cannot_be_clustered(project):
    assert "cannot use categorical covariates (geology)" in project.fault(
        design=STEPWISE | {"covariates": ["ndvi", "geology"]}
    )


def test_within_keeps_each_chain_inside_one_class(project):
    result = project.run(design=STEPWISE | {"within": "geology"})
    chain, geology = (
        read_band(result.write() / "rasters" / "chains.tif"),
        read_band(project.folder / "geology.tif"),
    )
    assert all(len(set(geology[chain.filled(0) == own])) == 1 for own in set(result.sites.chain))
    assert set(result.sites.geology) == {"1", "2", "3"}


@pytest.mark.parametrize("name", ["plan_curv", "other"])
def test_curvature_keeps_its_zero(project, name):
    survey = project.survey(
        covariates={name: project.raster("c.tif", np.linspace(-1, 4, 1200).reshape(30, 40))}
    )
    stretch = Stretch(survey.variables, survey.values, 0, {"plan_curv"})
    assert stretch(np.array([[-1, 0, 4]]))[0] == pytest.approx(
        [-50, 0, 50] if "curv" in name else [0, 20, 100]
    )


def test_curvatures_are_found_by_name_and_by_derivation(project):
    layers = {
        "z": project.raster("z.tif", np.exp(surface(1))),
        "Curvature": project.raster("c.tif", np.exp(surface(2)) - 0.5),
        "bend": {"derive": "profile_curvature", "from": "z"},
    }

    def sites(**keys):
        return project.run(covariates=layers, design=STEPWISE | keys).sites

    found = sites()
    assert found.equals(sites(curvatures=["Curvature", "bend"]))
    for fewer in (["Curvature"], ["bend"], []):
        assert not found.equals(sites(curvatures=fewer))
