"""Sites chosen by judgement, from the design to the estimate."""

import numpy as np
import pandas
import pytest
from scipy.spatial.distance import cdist

import sampler
from sampler.spec.designs import METHODS
from tests.designs.test_constraints import OPTIONS
from tests.helpers import centre, cli, fields_of, read_csv, read_json, surface, xy_of

TANKS = np.array(centre([5, 20], [6, 15])).T + np.array([1.5, -2.5])


def tanks(project, names=("TANK1", "Sump")):
    return project.points("tanks.csv", *TANKS.T, **({"id": names} if names else {}))


@pytest.mark.parametrize("method", sorted(METHODS.keys() - {"revisit"}))
def test_they_join_every_method_and_the_others_keep_clear(project, method):
    options = OPTIONS.get(method, {}) | (
        {"effort": 0.05} if "effort" in METHODS[method].model_fields else {}
    )
    if method == "given":
        options = project.points("given.csv", *centre([0, 29, 29, 0], [20, 20, 39, 39]))
    covariates = {
        "a": project.raster("a.tif", surface(1)),
        "c": {"path": project.raster("c.tif", (surface(3) > 0) * 7), "kind": "categorical"},
    }
    design = {"method": method, "n": 4, "min_distance": 15, "include": tanks(project)} | options
    keys = {"samples": project.lab(20), "target": {"column": "zinc", "thresholds": [150]}}
    if method == "given":  # its sites were not chosen to keep clear of these samples
        keys = {}
    result = project.run(covariates=covariates, design=design, **keys)
    rows = read_csv(result.write() / "sites.csv")
    assert [row["site_id"] for row in rows] == ["S001", "S002", "S003", "S004", "TANK1", "Sump"]
    assert [row["role"] == "judgement" for row in rows] == [False] * 4 + [True] * 2
    assert np.allclose(xy_of(rows[4:]), TANKS)
    assert method == "zones" or cdist(xy_of(rows[:4]), TANKS).min() >= 15
    assert "TANK1" in (project.out / "sites.gpx").read_text(encoding="utf-8")
    assert read_json(project.out / "run.json")["judgement_sites"] == 2
    cli("verify", project.path)


@pytest.mark.parametrize(
    "method", ["spatial_coverage", "map_error", "kriging_variance", "delineate"]
)
def test_a_site_that_is_included_frees_the_method_from_going_there(project, method):
    keys = {"samples": project.lab(20), "target": {"column": "zinc", "thresholds": [150]}}
    design = {"method": method, "n": 3, "effort": 0.2}
    chosen = xy_of(project.run(design=design, **keys).sites.to_dict("records"))
    include = project.points("chosen.csv", *chosen.T)
    sites = project.run(design=design | {"include": include}, **keys).sites
    assert sites.site_id.tolist() == [f"S00{number}" for number in range(1, 7)]
    assert cdist(xy_of(sites[:3].to_dict("records")), chosen).min() > 25


def results_for(project, sites, name="lab.csv", columns=("site_id",)):
    """10 to 20 at the method's sites, and over 1,000 at the others."""
    sites = pandas.DataFrame(sites)
    values = np.where(sites.role == "judgement", 1000, 0) + 10 + np.arange(len(sites)) % 11
    sites[list(columns)].assign(v=values).to_csv(project.folder / name, index=False)
    return values[values < 1000].mean()


@pytest.mark.parametrize("method", ["random", "grid"])
@pytest.mark.parametrize("route", ["by name", "lab sheet", "sites.csv", "names and places"])
def test_they_count_in_exceedances_and_maps_but_in_no_mean(project, method, route):
    keys = {"design": {"method": method, "n": 12, "include": tanks(project)}}
    project.run(**keys).write()
    sites = read_csv(project.out / "sites.csv")
    samples = {"path": "lab.csv"}
    columns = {"by name": ["site_id"], "names and places": ["site_id", "lon", "lat"]}.get(route)
    if route == "lab sheet":
        for site in sites:
            cli("mark", project.path, site["site_id"], "collected")
        sites = read_csv(sampler.status(project.path).write() / "lab-sheet.csv")
    mean = results_for(project, sites, columns=columns or list(sites[0]))
    if not columns:  # these stand alone, far from their run
        project.out.rename(project.folder / "elsewhere")
        (project.folder / "spec.log.csv").unlink(missing_ok=True)
        keys = {}
    options = {"assume": "random"} if method == "grid" else {}
    target = {"column": "v", "thresholds": [100]}
    path = project.write(samples=samples, target=target, estimate=options, map="auto", **keys)
    result = sampler.estimate(path)
    row = result.estimates.query("quantity == 'mean'").iloc[0]
    assert (row.n, row.estimate) == (12, pytest.approx(mean))
    assert not any("missing" in text or "no result" in text for text in result.warnings)
    assert result.exceedances.site_id.tolist() == ["TANK1", "Sump"]
    assert sampler.map(path).to_dict()["samples"] == 14


def test_a_random_draw_still_stands_for_the_whole_area(project):
    design = {"method": "stratified", "by": "geology", "n": 12}
    alone = project.run(design=design).sites
    sites = project.run(design=design | {"include": tanks(project)}).sites
    assert sites.weight.sum() == pytest.approx(1200)
    assert sites.x[:12].tolist() == alone.x.tolist()


def test_they_get_cards_and_bags_but_no_reserves_and_a_substitute_is_close(project):
    design = {"method": "random", "n": 6, "reserves": 1, "include": tanks(project)}
    protocol = {"depths": ["0-10", "10-30"], "duplicates": 0.3}
    project.run(design=design, protocol=protocol, report={"formats": ["html"]}).write()
    bags = {bag["bag_id"] for bag in read_csv(project.out / "bags.csv")}
    assert {"TANK1-A", "Sump-B", "S007-A", "S008-B"} <= bags  # duplicates follow the method's sites
    assert len(read_csv(project.out / "reserves.csv")) == 6
    assert "chosen by judgement" in (project.out / "field-sheets.html").read_text(encoding="utf-8")
    cli("substitute", project.path, "TANK1", "--accept", 1)
    stand_in = sampler.status(project.path).sites.set_index("site_id").loc["TANK1-1"]
    assert stand_in.role == "judgement"
    assert np.hypot(stand_in.x - TANKS[0, 0], stand_in.y - TANKS[0, 1]) < 35


def test_a_revisit_keeps_them_out_of_the_change(project):
    first = project.write(design={"method": "random", "n": 10, "include": tanks(project)})
    sampler.run(first.rename(project.folder / "first.yaml")).write()
    keys = {"design": {"method": "revisit", "campaign": "first.yaml", "renew": 0.3}}
    sites = project.run(**keys).sites
    assert sites.site_id[-5:].tolist() == ["S011", "S012", "S013", "TANK1", "Sump"]
    assert sites.weight.sum() == pytest.approx(1200)
    sampler.run(project.path).write()
    results_for(project, read_csv(project.folder / "first.out/sites.csv"), "a.csv")
    results_for(project, read_csv(project.out / "sites.csv"), "b.csv")
    samples = [
        {"path": "a.csv", "campaign": "first.yaml", "time": 2020},
        {"path": "b.csv", "time": 2025},
    ]
    rows = sampler.estimate(
        project.write(samples=samples, target={"column": "v"}, **keys)
    ).estimates
    assert rows.query("quantity == 'mean'").estimate.max() < 20


@pytest.mark.parametrize(
    "design", [{"method": "zones", "zones": 2}, {"method": "grid", "per_field": 2}]
)
def test_among_a_farms_composites_each_is_one_core_and_in_no_zones_value(project, design):
    keys = {
        "area": fields_of(project),
        "design": design | {"include": tanks(project)},
        "protocol": {"composite": {"cores": 5, "over": "zone"}},
    }
    project.run(report={"formats": ["html"]}, **keys).write()
    sites = read_csv(project.out / "sites.csv")
    assert [site["field"] for site in sites[-2:]] == ["North", "South"]
    cores = [core for core in read_csv(project.out / "cores.csv") if core["site_id"] == "TANK1"]
    assert np.allclose(xy_of(cores), TANKS[:1])
    results_for(project, sites)
    maps = sampler.map(
        project.write(samples="lab.csv", target={"column": "v"}, map="zones", **keys)
    )
    zones = read_csv(maps.write() / "zones.csv")
    assert len(zones) == 6 and max(float(zone["v"]) for zone in zones) < 21
    assert any("count in no zone's value: TANK1, Sump" in text for text in maps.warnings)


def test_faults_in_the_table_name_their_rows(project):
    def design(include):
        return {"method": "grid", "n": 4, "include": include}

    assert "rows 2, 3: these sites share a name" in project.fault(
        design=design(tanks(project, ["T 1", "t1"]))
    )
    outside = project.points("tanks.csv", *centre([3, 3], [3, 50]))
    assert "tanks.csv, row 3: outside the area" in project.fault(design=design(outside))
    told = project.fault("run", design=design(tanks(project, ["L1", "T"])), samples=project.lab(5))
    assert "design.include" in told and "called L1 too" in told
    assert project.run(design=design(tanks(project, [1, 2]))).sites.site_id.tolist()[-1] == "S006"
    assert project.warned("could be taken for other sites' numbers")


def test_a_column_of_locations_names_them(project):
    include = project.points("tanks.csv", *TANKS.T, Location=["TP-A", "HA1"])
    sites = project.run(design={"method": "random", "n": 2, "include": include}).sites
    assert list(sites.site_id) == ["S001", "S002", "TP-A", "HA1"]
