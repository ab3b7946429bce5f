import pytest
from hypothesis import HealthCheck, settings

import sampler
from sampler.notices import Notice
from sampler.reports.renderer import Renderer
from tests.client_text import keys_in
from tests.helpers import QUIET, SHARED, Project, need_gstat, unavailable

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_spec_key_reaches_a_client(monkeypatch):
    """Fails any test in which a caveat or a document names a spec key outside the provenance."""
    found = []
    about, publish = Notice.about, Renderer.publish

    def checked_about(notice, *subject):  # every notice that is given passes through this
        if notice.audience == "reader":
            found.extend(keys_in(notice.text))
        return about(notice, *subject)

    def checked_publish(self, template, data, *arguments, **options):
        found.extend(keys_in(data))
        publish(self, template, data, *arguments, **options)

    monkeypatch.setattr(Notice, "about", checked_about)
    monkeypatch.setattr(Renderer, "publish", checked_publish)
    yield
    assert not found, "a client would read these spec keys"


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "my soil 土壤 é"  # every test has spaces and non-Latin letters in its paths
    folder.mkdir()
    return Project(folder)


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "specs").is_dir():
        unavailable("the real study areas are not in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def gstat():
    need_gstat()


@pytest.fixture
def run(shared):
    """Runs an acceptance spec, with changes."""

    def run(name, *changes):
        return sampler.run(sampler.load(shared / "specs" / f"{name}.yaml", [QUIET, *changes]))

    return run
