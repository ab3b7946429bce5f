import shutil
import subprocess

import numpy as np
import pytest

from sampler.core.terrain.flow import accumulate, wetness
from sampler.core.terrain.surface import local_attribute
from tests.helpers import box, read_band, surface, unavailable

DX, DY = 10.0, 7.0
X, Y = np.meshgrid((np.arange(41) - 20.3) * DX, (15.4 - np.arange(31)) * DY)
INNER = np.s_[1:-1, 1:-1]


@pytest.mark.slow
@pytest.mark.parametrize("facing", [0.5, 90, 200, 359])
def test_a_plane_is_exact_right_up_to_edges_and_holes(facing):
    z = -0.3 * (X * np.sin(np.radians(facing)) + Y * np.cos(np.radians(facing)))
    z[10:14, 8:20] = np.nan
    expected = {
        "slope": np.degrees(np.arctan(0.3)),
        "aspect": facing,
        "plan_curvature": 0,
        "profile_curvature": 0,
    }
    for name, value in expected.items():
        np.testing.assert_allclose(local_attribute(name, z, DX, DY), value + 0 * z, atol=1e-4)


def test_curvatures_of_a_quadratic_are_positive_where_convex():
    a, b, c = -2e-3, -5e-4, 4e-4
    z = a * X**2 + b * Y**2 + c * X * Y
    gradient = np.array([2 * a * X + c * Y, 2 * b * Y + c * X])
    along = gradient / np.hypot(*gradient)
    for name, (u, v) in {
        "profile_curvature": along,
        "plan_curvature": (along[1], -along[0]),
    }.items():
        found = local_attribute(name, z, DX, DY)[INNER]
        np.testing.assert_allclose(
            found, -(2 * a * u * u + 2 * b * v * v + 2 * c * u * v)[INNER], rtol=1e-5
        )
        assert (found > 0).all()


@pytest.mark.parametrize("name", ["slope", "aspect"])
def test_slope_and_aspect_match_gdaldem(project, name):
    if not shutil.which("gdaldem"):
        unavailable("gdaldem is not installed")
    layers = {"z": project.raster("z.tif", 20 * surface(1)), name: {"derive": name, "from": "z"}}
    subprocess.run(["gdaldem", name, "-q", "z.tif", "gdal.tif"], cwd=project.folder, check=True)
    ours = read_band(
        project.run(covariates=layers, design={"method": "random", "n": 1}).write()
        / "rasters"
        / f"{name}.tif"
    )
    np.testing.assert_allclose(
        ours[INNER], read_band(project.folder / "gdal.tif")[INNER], atol=5e-3
    )


def test_flow_is_conserved_through_pits_flats_and_holes():
    z = np.round(3 * surface(4, (60, 70), 2))  # rounding makes flats
    z[20:26, 30:40] = np.nan
    flow, filled = accumulate(z, DX, DY)
    around = np.lib.stride_tricks.sliding_window_view(
        np.pad(filled, 1, constant_values=np.nan), (3, 3)
    )
    outlets = np.isfinite(z) & ~(around < filled[..., None, None]).any(axis=(2, 3))
    assert np.isnan(around[outlets]).any(axis=(1, 2)).all()  # water leaves only at an edge
    assert flow[outlets].sum() == pytest.approx(np.isfinite(z).sum(), rel=1e-12)
    assert np.array_equal(np.isfinite(wetness(z, DX, DY)), np.isfinite(z))
    assert np.isfinite(wetness(np.zeros((5, 5)), DX, DY)).all()


def test_flow_is_shared_by_the_mfd_md_exponent():
    z = np.full((3, 3), np.nan)
    z[1, 1], z[1, 2], z[2, 0] = 10, 7, 8
    gradients = np.array([3 / 10, 2 / np.hypot(10, 10)])
    shares = gradients ** (8.9 * 0.3 + 1.1) * [0.5, 0.354]
    assert accumulate(z, 10, 10)[0][[1, 2], [2, 0]] - 1 == pytest.approx(
        shares / shares.sum(), abs=1e-4
    )


def test_wetness_down_a_plane_follows_the_distance_from_the_ridge():
    z = np.tile(-0.1 * 10 * np.arange(20.0)[:, None], (1, 61))
    np.testing.assert_allclose(
        wetness(z, 10, 10)[:, 30], np.log(10 * np.arange(1, 21) / 0.1), rtol=1e-5
    )


@pytest.mark.parametrize("crop_above", [10**9, 0])
def test_terrain_is_derived_before_the_boundary_clips(project, monkeypatch, crop_above):
    monkeypatch.setattr("sampler.survey.area.grid_choice._CROP_ABOVE", crop_above)
    layers = {"z": project.raster("z.tif", 20 * surface(1))} | {
        name: {"derive": name, "from": "z"} for name in ("slope", "wetness")
    }
    whole = project.survey(covariates=layers).values.reshape(3, 30, 40)
    part = project.survey(
        covariates=layers, area={"boundary": project.shapes("b.gpkg", [box(12, 15, 6, 8)])}
    )
    np.testing.assert_array_equal(part.values.reshape(3, 6, 8), whole[:, 12:18, 15:23])
    assert (part.grid.size < 1200) == (crop_above == 0)
