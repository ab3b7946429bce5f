import runpy

import numpy as np
import pytest

from tests.helpers import ROOT, read_band

GENERATED = runpy.run_path(str(ROOT / "docs" / "generate.py"))["generated"]()


@pytest.mark.parametrize("path", GENERATED, ids=lambda path: path.name)
def test_generated_files_are_current(path):
    assert path.read_text(encoding="utf-8") == GENERATED[path], "run `make generated`"


@pytest.mark.slow
def test_the_example_data_is_what_its_script_makes(tmp_path):
    for name in ("data", "farm", "practice", "carbon", "investigation"):
        runpy.run_path(str(ROOT / "specs" / f"make_{name}.py"))["main"](tmp_path)
    stored = ROOT / "specs" / "data"
    assert {path.name for path in tmp_path.iterdir()} == {p.name for p in stored.iterdir()} - {
        "README.md"
    }
    for path in tmp_path.iterdir():
        if path.suffix == ".tif":
            np.testing.assert_allclose(read_band(path), read_band(stored / path.name), rtol=1e-3)
        else:
            assert path.read_text() == (stored / path.name).read_text()
