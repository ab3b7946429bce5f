import ssl

import httpx
import pytest

from sampler.campaign.substitution import SubstituteSearch
from sampler.ledger.log.file import read_log
from sampler.web.server import Server
from tests.helpers import Project, cli
from tests.web.serving import make_certificate, serving

MARK = {"entry": "id-0123456789ab", "site_id": "S001", "status": "collected"}


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("field"))
    project.run(design={"method": "spatial_coverage", "n": 10}).write()
    project.log = project.folder / "spec.log.csv"
    with (
        serving(project.path) as url,
        httpx.Client(base_url=url, trust_env=False) as project.client,
    ):
        yield project


def logged(field):
    return [entry.entry for entry in read_log(field.log).entries]


@pytest.mark.slow
def test_it_listens_on_loopback_and_logs_a_resent_mark_once(field):
    assert field.client.base_url.host == "127.0.0.1"
    for _ in range(2):
        assert field.client.post("api/mark", json=MARK).json()["state"]["counts"]["collected"] == 1
    assert logged(field).count(MARK["entry"]) == 1


def test_only_a_place_on_offer_can_be_accepted_and_only_once(field):
    (place, *_) = field.client.post("api/substitutes", json={"site_id": "S005"}).json()["places"]
    body = {"site_id": "S005", "entry": "id-aaaaaaaaaaaa", "place": [place["lon"], place["lat"]]}
    assert (
        "not among"
        in field.client.post("api/accept", json=body | {"place": [3, 51.45]}).json()["error"]
    )
    assert [field.client.post("api/accept", json=body).json()["site_id"] for _ in range(2)] == [
        "S005-1"
    ] * 2
    assert logged(field).count(body["entry"]) == 1


@pytest.mark.parametrize(
    ("request_", "status"),
    [
        ({"headers": {"origin": "http://localhost:1"}}, 403),
        ({"headers": {"origin": "null"}}, 403),
        ({"headers": {"sec-fetch-site": "cross-site"}}, 403),
        ({"headers": {"host": "other.example"}}, 403),
        ({"headers": {"content-type": "text/plain"}}, 415),
        ({"json": MARK | {"note": "x" * 20_000}}, 413),
        ({"json": None, "content": [b"{}"], "headers": {"content-type": "application/json"}}, 411),
        ({"json": None, "content": b"{", "headers": {"content-type": "application/json"}}, 400),
        ({"json": MARK | {"entry": "id-cccccccccccc", "at": [3, 99]}}, 400),
        ({"json": MARK | {"entry": "id-cccccccccccc", "site_id": "nowhere"}}, 400),
    ],
)
def test_foreign_large_and_malformed_writes_are_refused(field, request_, status):
    before = logged(field)
    reply = field.client.post(
        "api/mark", **({"json": MARK | {"entry": "id-bbbbbbbbbbbb"}} | request_)
    )
    assert (reply.status_code, "error" in reply.json(), logged(field)) == (status, True, before)


@pytest.mark.slow
def test_beyond_loopback_every_route_needs_the_token_and_https_works(field, tmp_path):
    pem = tmp_path / "cert.pem"
    make_certificate(tmp_path)
    with serving(
        field.path, "--host", "0.0.0.0", "--cert", pem, "--key", tmp_path / "key.pem"
    ) as printed:
        url = httpx.URL(printed).copy_with(host="127.0.0.1")
        base = url.copy_with(query=None)
        with httpx.Client(
            base_url=base, verify=ssl.create_default_context(cafile=pem), trust_env=False
        ) as client:
            assert len(url.params["token"]) >= 22
            for path in ("", "api/state", "base-map.png", "?token=wrong", "?token=é"):
                assert client.get(path).status_code == 401
            assert client.post("api/mark", json=MARK).status_code == 401
            page = client.get("?token=old", headers={"accept": "text/html"})
            assert "<p>This link has expired" in page.text
            assert client.get(url).status_code == client.get("api/state").status_code == 200


def test_the_token_is_printed_as_a_qr_code(field):
    server = Server(SubstituteSearch(field.path, None), "0.0.0.0", 0, None, None)
    server._socket.close()
    assert "\n".join(server.greeting()).count("█") > 100


def test_a_port_in_use_or_a_bad_certificate_is_a_plain_error(field):
    assert (
        "try another --port"
        in cli("serve", field.path, "--port", field.client.base_url.port, status=2).stderr
    )
    assert (
        "give a PEM certificate" in cli("serve", field.path, "--cert", field.path, status=2).stderr
    )
