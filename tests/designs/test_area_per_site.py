"""A grid with a site for every 2.5 acres."""

import pytest
from scipy.spatial import cKDTree

from tests.helpers import box, fields_of, layer_of, read_json

ACRES = {"method": "grid", "area_per_site": "2.5 ac"}
HECTARES = {"method": "grid", "hectares_per_site": 1.0117}
M2 = 2.5 * 43_560 * 0.3048**2
SPACINGS = {"square": 100.6, "triangular": 108.1}
FIELDS = [box(0, 0, 40, 80), box(45, 0, 33, 56)]  # 32 and 18.48 ha


def run(project, is_farm, **keys):
    """On cells of 2 m, so that the move to a cell's centre hides little."""
    area = {"boundary": project.shapes("field.gpkg", FIELDS[:1])}
    if is_farm:
        area = fields_of(project, FIELDS, ["North", "South"])
    result = project.run(covariates={}, area=area | {"resolution": 2}, **keys)
    result.write()
    return result.sites


def by_field(sites):
    return [own for _, own in sites.groupby("field")] if "field" in sites else [sites]


@pytest.mark.parametrize("is_farm", [False, True])
@pytest.mark.parametrize("shape", SPACINGS)
def test_acres_set_the_spacing(project, is_farm, shape):
    sites = run(project, is_farm, design=ACRES | {"shape": shape})
    for own in by_field(sites):
        xy = own[["x", "y"]].to_numpy()
        to_the_next = cKDTree(xy).query(xy, k=2)[0][:, 1]
        assert to_the_next == pytest.approx(SPACINGS[shape], abs=2.9)
    record = read_json(project.out / "run.json")
    for part in record["fields"].values() if is_farm else [record]:
        assert round(part["spacing"], 1) == SPACINGS[shape]


@pytest.mark.parametrize(("is_farm", "counts"), [(False, [32]), (True, [32, 18])])
@pytest.mark.parametrize("shape", SPACINGS)
def test_hectares_per_site_sets_the_number(project, is_farm, counts, shape):
    sites = run(project, is_farm, design=HECTARES | {"shape": shape})
    assert [len(own) for own in by_field(sites)] == counts


@pytest.mark.parametrize("is_farm", [False, True])
@pytest.mark.parametrize("shape", SPACINGS)
@pytest.mark.parametrize("design", [ACRES, HECTARES])
def test_composites_have_cells_of_that_area(project, is_farm, shape, design):
    protocol = {"composite": {"cores": 3, "over": "cell"}}
    run(project, is_farm, design=design | {"shape": shape}, protocol=protocol)
    cells = layer_of(project.out / "sites.gpkg", "zones")
    field = FIELDS[0].buffer(-10)
    assert cells[cells.within(field)].area.median() == pytest.approx(M2, rel=0.02)
    assert cells.area.sum() == pytest.approx(504_800 if is_farm else 320_000, rel=0.01)
