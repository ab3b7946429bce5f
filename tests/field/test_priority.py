"""What a team that is short of time is told to do first."""

import html
import re

import geopandas
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tests.helpers import box, centre, cli, fields_of, read_csv, surface, xy_of

GRID = {"method": "grid", "spacing": 50}
HTML = {"formats": ["html"]}
AREA_XY = np.column_stack(centre(*np.divmod(np.arange(1200), 40)))


def largest_gap(xy):
    return cdist(AREA_XY, xy).min(axis=1).max()


def text_of(path):
    page = re.sub(r"<(script|style).*?</\1>", "", path.read_text(encoding="utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def descriptions(path):
    points = geopandas.read_file(path, layer="waypoints")
    return dict(zip(points.name, points.desc.fillna(""), strict=True))


def pending(project):
    cli("status", project.path)
    return descriptions(next(project.out.rglob("pending.gpx")))


def rows_from_the_north(project):
    rows, columns = np.divmod(np.arange(48), 8)
    names = [f"P{number}" for number in range(48)]
    return project.points("rows.csv", *centre(5 * rows + 2, 5 * columns + 2), id=names)


@pytest.mark.parametrize("method", ["grid", "given", "revisit"])
def test_every_first_part_is_well_spread(project, method):
    table = rows_from_the_north(project)
    keys = {
        "grid": {"design": GRID},
        "given": {"design": {"method": "given"} | table},
        "revisit": {"design": {"method": "revisit"}, "samples": table},
    }
    project.run(**keys[method]).write()
    rows = read_csv(project.out / "sites.csv")
    assert sorted(int(row["priority"]) for row in rows) == list(range(1, 49))
    numbered = xy_of(rows)
    assert (np.diff(numbered[:, 1]) < 5).all()  # the names still run from north to south
    by_priority = xy_of(sorted(rows, key=lambda row: int(row["priority"])))
    for size in range(1, 49):
        assert largest_gap(by_priority[:size]) <= largest_gap(numbered[:size]) + 4
    for size in (12, 24):
        assert largest_gap(by_priority[:size]) < 0.5 * largest_gap(numbered[:size])


def test_the_sheets_and_the_gps_files_give_a_grids_priority(project):
    pit = project.points("pits.csv", *centre([9], [9]), id=["Pit"])
    project.run(design=GRID | {"spacing": 100, "include": pit}, report=HTML).write()
    *rows, last = read_csv(project.out / "sites.csv")
    assert (last["site_id"], last["priority"]) == ("Pit", "")
    sheets = text_of(project.out / "field-sheets.html")
    assert "the labels on the maps are not priorities" in sheets
    expected = {"Pit": "Chosen by judgement"}
    for row in rows:
        name = row["site_id"]
        assert f"{name} {row['priority']} {float(row['lat']):.6f}" in sheets
        assert re.search(rf"{name} Day \d · priority {row['priority']} of 12", sheets)
        expected[name] = f"Priority {row['priority']}"
    assert descriptions(project.out / "sites.gpx") == expected
    assert pending(project) == expected
    assert "In order of priority" not in text_of(project.out / "report.html")


@pytest.mark.parametrize("kind", ["stratified", "drawn revisit", "farm", "zones"])
def test_no_priority_is_claimed(project, kind):
    keys = {
        "stratified": {"design": {"method": "stratified", "n": 6}},
        "drawn revisit": {"design": {"method": "revisit", "campaign": "first.yaml"}},
        "farm": {"design": GRID | {"spacing": 100}, "area": fields_of(project)},
        "zones": {"design": {"method": "zones", "zones": 2}},
    }
    if kind == "drawn revisit":
        project.run(design={"method": "random", "n": 6}).write(project.folder / "first.out")
        project.path.rename(project.folder / "first.yaml")
    project.run(report=HTML, **keys[kind]).write()
    texts = [text_of(project.out / name) for name in ("field-sheets.html", "report.html")]
    texts += [*descriptions(project.out / "sites.gpx").values(), *pending(project).values()]
    texts += read_csv(project.out / "sites.csv")[0]
    assert not any("priorit" in text.lower() for text in texts)


def test_a_farm_of_one_field_has_priorities(project):
    area = fields_of(project, [box(0, 0, 20, 30)], ["Home"])
    project.run(design=GRID | {"spacing": 100}, area=area).write()
    rows = read_csv(project.out / "sites.csv")
    shown = descriptions(project.out / "sites.gpx")
    for row in rows:
        assert shown[row["site_id"]].startswith(f"Home. Priority {row['priority']}.")


def test_a_ranked_designs_judgement_sites_are_not_called_the_least_important(project):
    pit = project.points("pits.csv", *centre([9], [9]), id=["Pit"])
    project.run(design={"method": "random", "n": 4, "include": pit}, report=HTML).write()
    assert "priority" not in read_csv(project.out / "sites.csv")[0]
    assert "priority 4 of 4" in text_of(project.out / "field-sheets.html")
    assert "judgement are listed last, but" in text_of(project.out / "report.html")
    assert pending(project)["S003"] == "Priority 3"


def test_an_older_grids_covariate_is_not_taken_for_its_priority(project):
    covariates = {"priority": project.raster("p.tif", surface())}
    project.run(design=GRID, covariates=covariates).write()
    rows = read_csv(project.out / "sites.csv")
    assert pending(project)["S001"] == f"Priority {rows[0]['priority']}"
    older = {name: [row[name] for row in rows] for name in rows[0]}
    older["priority"] = older.pop("priority_covariate")
    project.points("spec.out/sites.csv", **older)
    assert set(pending(project).values()) == {""}
