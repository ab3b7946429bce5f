"""Imagery must lie exactly under the sites. Here it is red west of a line, and blue east of it."""

import base64
import io
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import shapely
from PIL import Image
from pyproj import Transformer
from rasterio.transform import Affine

from sampler.reports.figures import backdrop
from tests.helpers import CRS, NORTH, WEST, centre, cli, read_csv, surface

RED = (200, 30, 30)
BLUE = (30, 30, 200)
LINE = centre(15, 20)[0]
TO_MERCATOR = Transformer.from_crs(CRS, 3857, always_xy=True)
WORLD = 2 * np.pi * 6378137


def colours(mercator_x):
    is_west = mercator_x < TO_MERCATOR.transform(LINE, NORTH - 150)[0]
    return np.where(is_west[:, None], RED, BLUE).astype("uint8")


class TileServer(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        kind, zoom, x, _ = self.path.partition(".png")[0].split("/")[1:]
        if kind != "good" or int(zoom) > 17:
            self.send_response({"broken": 500, "page": 200, "moved": 302}.get(kind, 404))
            self.send_header(
                "Location", f"http://localhost:{self.server.server_port}/good/1/1/1.png"
            )
            self.end_headers()
            self.wfile.write(b"<html>Sign in</html>" if kind == "page" else b"")
            return
        middles = (int(x) + (np.arange(256) + 0.5) / 256) * WORLD / 2 ** int(zoom) - WORLD / 2
        self.send_response(200)
        self.end_headers()
        Image.fromarray(np.tile(colours(middles), (256, 1, 1))).save(self.wfile, "png")

    def log_message(self, *args):
        pass


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), TileServer) as server:
        server.asked = []
        server.url = lambda kind: (
            f"http://127.0.0.1:{server.server_port}/{kind}/{{z}}/{{x}}/{{y}}.png?key=SECRET"
        )
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01}).start()
        yield server
        server.shutdown()


def orthophoto(project, kind):
    west, north = TO_MERCATOR.transform(WEST - 200, NORTH + 200)
    bands = np.tile(colours(west + 2 * np.arange(700) + 1), (600, 1, 1)).transpose(2, 0, 1)
    if kind == "16 bits":
        bands = bands.astype("uint16") * 40
    name = project.raster(
        "ortho.tif", bands, crs="EPSG:3857", transform=Affine(2, 0, west, 0, -2, north)
    )
    if kind != "mbtiles":
        return name
    rasterio.shutil.copy(project.folder / name, project.folder / "ortho.mbtiles", driver="MBTiles")
    return "ortho.mbtiles"


def run_with(project, basemap):
    """One site on the line. Returns what was said, the field sheets, and the site's map."""
    design = {"method": "given"} | project.points("site.csv", [LINE], [centre(15, 20)[1]])
    told = cli(
        "run", project.write(design=design, basemap=basemap, report={"formats": "html"})
    ).stderr
    page = (project.out / "field-sheets.html").read_text(encoding="utf-8")
    card = base64.b64decode(re.search(r'class="local" src="[^,]*,([^"]*)', page)[1]).decode()
    return told, page, card


def is_red_in(picture):
    with Image.open(io.BytesIO(base64.b64decode(picture))) as image:
        pixels = np.array(image.convert("RGB"), int)
    return pixels[..., 0] > pixels[..., 2] + 50


def share_of_red(card):
    return is_red_in(re.search(r"base64,([^\"]*)", card)[1]).mean()


@pytest.mark.parametrize("kind", ["8 bits", "16 bits", "mbtiles", "tiles"])
def test_imagery_lies_true_on_the_cards_the_overview_and_the_kit(project, server, kind):
    basemap = {"tiles": server.url("good")} if kind == "tiles" else orthophoto(project, kind)
    told, page, card = run_with(project, basemap)
    assert "warning" not in told
    assert share_of_red(card) == pytest.approx(0.5, abs=0.01)
    assert is_red_in(re.search(r"image/png;base64,([^\"]*)", page)[1]).mean() > 0.2
    cli("kit", project.path)
    with rasterio.open(project.out / "kit/qfield/basemap.tif") as raster:
        west, east = raster.sample([(LINE - 4, NORTH - 100), (LINE + 4, NORTH - 100)])
    assert (west.argmax(), east.argmax()) == (0, 2)


def test_tiles_are_credited_and_fetched_once(project, server):
    _, page, _ = run_with(project, {"tiles": server.url("good")})
    assert "Tiles from 127.0.0.1" in page
    assert "SECRET" not in page + (project.out / "report.html").read_text(encoding="utf-8")
    assert len(set(server.asked)) == len(server.asked) > 4
    server.shutdown()
    server.server_close()
    assert share_of_red(run_with(project, {"tiles": server.url("good")})[2]) == pytest.approx(
        0.5, abs=0.01
    )


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("broken", "answers 500"),
        ("page", "other than pictures"),
        ("moved", "another host"),
        ("empty", "none of this place"),
    ],
)
def test_tiles_that_fail_give_one_warning_and_the_plain_ground(project, server, kind, words):
    told, _, card = run_with(project, {"tiles": server.url(kind)})
    assert (told.count("warning"), words in told, "SECRET" in told) == (1, True, False)
    assert share_of_red(card) == 0
    assert all(path.startswith(f"/{kind}") for path in server.asked)
    assert len(read_csv(project.out / "sites.csv")) == 1


def test_overlays_are_drawn_where_they_are(project):
    fence = shapely.LineString([(LINE + 70, NORTH), (LINE + 70, NORTH - 300)])
    overlays = project.shapes("fences.kml", [fence, shapely.Point(LINE - 70, NORTH - 155)], to=4326)
    _, _, card = run_with(project, {"overlays": overlays})
    assert re.search(r'<polyline points="150.0 [^"]*" fill="none" stroke="#6a1b9a"', card)
    assert '<path d="M50.0 100.0m' in card


@pytest.mark.parametrize(
    ("basemap", "words"),
    [
        ({"tiles": "file:///{z}/{x}/{y}.png"}, "basemap.tiles: must be a web address"),
        ({"image": "notes.tif"}, "basemap.image: notes.tif cannot be read as an image"),
        ({"image": "photo.png"}, "does not say where it lies"),
        ({"overlays": ["notes.tif"]}, "basemap.overlays.0"),
    ],
)
def test_a_bad_basemap_is_found_by_check(project, basemap, words):
    project.text("notes.tif", "words")
    Image.new("RGB", (4, 4)).save(project.folder / "photo.png")
    assert words in project.fault(basemap=basemap)


def test_a_strip_of_no_data_is_not_drawn_as_a_white_road(project):
    values = surface()
    values[:, 18:20] = values[:, 32:] = np.nan
    survey = project.survey(covariates={"a": project.raster("a.tif", values)})
    greys = backdrop.grey_image(
        survey, backdrop.view_of(survey, survey.grid.bounds, 100), enlarge=4
    )
    strip = greys[:, 4 * 18 : 4 * 20]
    assert (strip.max() < 0.9, len(np.unique(strip)), greys[:, 4 * 33 :].min()) == (True, 2, 1)
