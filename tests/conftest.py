import pytest
from hypothesis import HealthCheck, settings

import sampler
from tests.helpers import QUIET, SHARED, Project, need_gstat, unavailable

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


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
