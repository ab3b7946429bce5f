"""The field page in headless Chromium, at the size of a phone. It leaves screenshots."""

import json
import re
import shutil

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright
from pyproj import Geod

from sampler.ledger.log.file import read_log
from sampler.web.guard import EXPIRED
from tests.helpers import QUIET, cli, read_csv, unavailable
from tests.web.serving import serving

pytestmark = pytest.mark.slow

QUIETLY = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
]
RECORD = [{"name": "Land use", "choices": ["<i>grass"]}, {"name": "Pit", "type": "photo"}]
NOTE = "<img src=x onerror=alert(1)> gate"


@pytest.fixture
def phone(tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        unavailable("Chromium is not installed")
    cli("init", tmp_path, "--example", "uncertainty")
    changes = [QUIET, "design.reserves=1", f"protocol.record={json.dumps(RECORD)}"]
    cli("run", tmp_path / "spec.yaml", *(f"--set={change}" for change in changes))
    with serving(tmp_path / "spec.yaml") as url, sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=browser, args=QUIETLY)
        size = {"width": 375, "height": 720}
        context = chromium.new_context(
            viewport=size, is_mobile=True, has_touch=True, permissions=["geolocation"]
        )
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on(
            "request",
            lambda request: (
                request.url.startswith((url, "data:", "blob:")) or faults.append(request.url)
            ),
        )
        expect.set_options(timeout=20_000)
        page.goto(url)
        yield page
        assert not faults
        chromium.close()


def test_from_a_lost_site_to_an_accepted_substitute_to_status(phone, tmp_path):
    first = read_csv(tmp_path / "spec.out" / "route.csv")[0]
    lost, geod = first["site_id"], Geod(ellps="WGS84")
    expect(phone.locator("#site")).to_have_value(lost)
    lon, lat, _ = geod.fwd(float(first["lon"]), float(first["lat"]), 225, 300)
    phone.context.set_geolocation({"longitude": lon, "latitude": lat})
    phone.click("#gps")
    expect(phone.locator("#bearing")).to_have_text("300 m NE (45°)")
    phone.evaluate("scrollTo(0, 0)")
    phone.screenshot(path=tmp_path / "1-site.png")
    assert phone.evaluate("document.documentElement.scrollWidth") <= 375

    phone.fill("#note", NOTE)
    phone.click("#inaccessible")
    phone.click("summary")
    phone.fill("#min_substitutive", "1")
    phone.click("#find")
    expect(phone.locator("#offers")).to_contain_text("no place passes min_substitutive")
    expect(phone.get_by_role("button", name="Accept")).to_have_count(0)
    phone.screenshot(path=tmp_path / "2-misses.png")

    phone.fill("#min_substitutive", "0.7")
    phone.select_option("#scenario", "subsequent")
    with phone.expect_response("**/api/substitutes") as reply:
        phone.click("#find")
    expect(phone.get_by_role("button", name="Accept")).to_have_count(5)
    phone.screenshot(path=tmp_path / "3-offers.png")
    offered = reply.value.json()["places"][1]
    phone.get_by_role("button", name="Accept").nth(1).click()
    expect(phone.locator("#site")).to_have_value(f"{lost}-1")
    phone.click("#collected")
    phone.get_by_role("button", name="At the planned place").click()
    expect(phone.locator("#progress")).to_have_text("1 of 24 collected")
    expect(phone.locator("#link")).to_have_text("Connected")
    phone.click("#zoom-all")
    phone.screenshot(path=tmp_path / "4-done.png")

    sites = {
        row["site_id"]: row
        for row in json.loads(cli("status", tmp_path / "spec.yaml", "--json").stdout)["sites"]
    }
    assert (sites[lost]["status"], sites[lost]["note"]) == ("inaccessible", NOTE)
    new = sites[f"{lost}-1"]
    assert new["status"] == "collected"
    assert (new["lon"], new["lat"]) == pytest.approx((offered["lon"], offered["lat"]), abs=2e-7)


def test_marks_made_without_a_connection_are_sent_later_and_once(phone, tmp_path):
    expect(phone.locator("#link")).to_have_text("Connected")
    phone.evaluate("navigator.serviceWorker.ready")
    phone.context.set_offline(True)
    phone.click("#collected")
    phone.click("#inaccessible")
    phone.reload()
    expect(phone.locator("#link")).to_have_text("2 waiting to send")
    expect(phone.locator("#progress")).to_have_text("1 of 24 collected")
    phone.screenshot(path=tmp_path / "5-offline.png")
    assert not (tmp_path / "spec.log.csv").exists()

    def lose_the_reply(route):
        route.fetch()
        route.abort()

    phone.context.route("**/api/mark", lose_the_reply, times=1)
    phone.context.set_offline(False)
    expect(phone.locator("#link")).to_have_text("Connected")
    assert [entry.status for entry in read_log(tmp_path / "spec.log.csv").entries] == [
        "collected",
        "inaccessible",
    ]


def test_a_position_can_be_typed_or_tapped(phone, tmp_path):
    first = read_csv(tmp_path / "spec.out" / "route.csv")[0]
    phone.fill("#lat", first["lat"].replace(".", ","))
    phone.fill("#lon", first["lon"])
    phone.click("#typed")
    expect(phone.locator("#bearing")).to_have_text("You are there")
    phone.click("#tap")
    symbol = phone.locator("#map .you path").bounding_box()
    phone.touchscreen.tap(
        symbol["x"] + symbol["width"] / 2 + 40, symbol["y"] + symbol["height"] / 2
    )
    expect(phone.locator("#bearing")).to_contain_text(" W (")
    expect(phone.locator("#position")).to_contain_text("tapped")


def stand(phone, site, metres, accuracy):
    lon, lat, _ = Geod(ellps="WGS84").fwd(float(site["lon"]), float(site["lat"]), 180, metres)
    phone.context.set_geolocation({"longitude": lon, "latitude": lat, "accuracy": accuracy})
    expect(phone.locator("#position")).to_contain_text(f"lat {lat:.6f}")
    return lon, lat


def status_of(folder):
    return json.loads(cli("status", folder / "spec.yaml", "--json").stdout)


def test_a_far_or_rough_fix_is_asked_about_and_always_kept(phone, tmp_path):
    route = read_csv(tmp_path / "spec.out" / "route.csv")
    expect(phone.locator("#link")).to_have_text("Connected")
    phone.fill("#collector", "Ann")
    phone.context.set_geolocation({"longitude": 0, "latitude": 0})
    phone.click("#gps")
    phone.reload()  # the GPS and the name go on by themselves
    stand(phone, route[0], 3, accuracy=4)
    phone.get_by_label("Land use").select_option("<i>grass")
    phone.get_by_label("Pit: photo taken").check()
    phone.evaluate("scrollTo(0, 0)")
    phone.screenshot(path=tmp_path / "6-form.png")
    phone.click("#collected")
    cases = [(144, 5, "Here, where"), (144, 5, "At the planned"), (600, 900, "At the planned")]
    for site, (metres, accuracy, answer) in zip(route[1:], cases, strict=False):
        expect(phone.locator("#site")).to_have_value(site["site_id"])
        stand(phone, site, metres, accuracy)
        phone.click("#collected")
        expect(phone.locator("dialog")).to_contain_text("144 m" if accuracy == 5 else "±900 m")
        phone.screenshot(path=tmp_path / "7-question.png")
        phone.get_by_role("button", name=answer).click()
    expect(phone.locator("#progress")).to_have_text("4 of 24 collected")
    expect(phone.locator("#link")).to_have_text("Connected")
    sheet = {row["site_id"]: row for row in read_csv(status_of(tmp_path)["lab_sheet"])}
    rows = [sheet[site["site_id"]] for site in route[:4]]
    assert [row["position"] for row in rows] == ["measured", "measured", "planned", "planned"]
    assert [(row["Land use"], row["Pit"]) for row in rows[:2]] == [("<i>grass", "taken"), ("", "")]
    entries = read_log(tmp_path / "spec.log.csv").entries
    assert [(entry.accuracy, entry.collector) for entry in entries] == [
        (accuracy, "Ann") for accuracy in (4, 5, 5, 900)
    ]
    phone.click("#zoom-me")
    you, frame = (
        phone.locator("#map .you path").bounding_box(),
        phone.locator("#map").bounding_box(),
    )
    assert you["x"] + you["width"] / 2 == pytest.approx(frame["x"] + frame["width"] / 2, abs=2)


def test_a_reserve_is_marked_offline_and_comes_home_in_a_file(phone, tmp_path):
    route = read_csv(tmp_path / "spec.out" / "route.csv")
    lost, other = (row["site_id"] for row in route[:2])
    expect(phone.locator("#link")).to_have_text("Connected")
    phone.context.set_offline(True)
    cli("mark", tmp_path / "spec.yaml", other, "collected", "--by", "Bob", "--note", NOTE)
    expect(phone.locator("#map .reserve")).to_have_count(1)
    phone.get_by_role("button", name=f"{lost}-R1").click()
    phone.click("#collected")
    expect(phone.locator("#site")).to_have_value(other)
    phone.click("#inaccessible")
    with phone.expect_download() as download:
        phone.click("#export")
    download.value.save_as(tmp_path / "marks.json")
    cli("import", tmp_path / "spec.yaml", tmp_path / "marks.json")
    imported = status_of(tmp_path)
    statuses = {row["site_id"]: row["status"] for row in imported["sites"]}
    assert [statuses[name] for name in (lost, f"{lost}-R1", other)] == [
        "inaccessible",
        "collected",
        "collected",
    ]
    phone.context.set_offline(False)
    expect(phone.locator("#link")).to_have_text("Connected")
    assert status_of(tmp_path) == imported
    expect(phone.locator("#conflict")).to_contain_text("collected by Bob, inaccessible by someone")
    expect(phone.locator("#notes")).to_have_text(f"Bob: {NOTE}")
    phone.screenshot(path=tmp_path / "8-conflict.png", full_page=True)
    phone.click("#pending")
    phone.get_by_role("button", name="Yes, undo it").click()
    expect(phone.locator("#conflict")).to_be_hidden()

    phone.select_option("#day", "Day 2")
    names = phone.locator("#site option").evaluate_all("options => options.map(one => one.value)")
    assert [name for name in names if "-R" not in name] == [
        row["site_id"] for row in route if row["day"] == "2"
    ]


def test_the_page_opens_while_the_laptop_is_silent(phone):
    """The server is frozen: it accepts connections and never answers. No clock is read."""
    expect(phone.locator("#link")).to_have_text("Connected")
    phone.evaluate("navigator.serviceWorker.ready")
    (server,) = (child for child in psutil.Process().children() if "serve" in child.cmdline())
    server.suspend()
    try:
        phone.reload()
        expect(phone.locator("#progress")).to_have_text("0 of 24 collected", timeout=15_000)
        expect(phone.locator("#link")).to_have_text("No connection")
    finally:
        server.resume()


def test_an_expired_link_is_explained_and_an_iphone_can_navigate(phone):
    expect(phone.locator("#navigate")).to_have_attribute("href", re.compile(r"^geo:36\.\d+,-84"))
    phone.add_init_script("Object.defineProperty(navigator, 'userAgent', {value: 'an iPhone'})")
    phone.context.route(
        "**/api/*", lambda route: route.fulfill(status=401, json={"error": EXPIRED})
    )
    phone.reload()
    expect(phone.locator("#messages")).to_contain_text("Scan the QR code")
    expect(phone.locator("#link")).to_have_text("Link expired")
    expect(phone.locator("#navigate")).to_have_attribute("href", re.compile(r"^maps://\?ll=36\."))
