import pytest
from hypothesis import HealthCheck, settings

from tests.helpers import SHARED, Project, unavailable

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
