"""Makes the tutorial's practice files: `python specs/make_practice.py`.

It takes the tutorial's own first spec, and reads the simulated zinc where its samples would be dug.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import rasterio

HERE = Path(__file__).parent


def sampler(*words: object) -> str:
    line = [sys.executable, "-m", "sampler", *map(str, words)]
    return subprocess.run(line, check=True, capture_output=True, text=True).stdout


def main(folder: Path) -> None:
    tutorial = (HERE.parent / "docs" / "tutorial.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(HERE / "data", scratch, dirs_exist_ok=True)
        spec = Path(scratch, "plan", "spec.yaml")
        spec.parent.mkdir()
        spec.write_text(re.findall(r"(?s)```yaml\n(.*?)```", tutorial)[0], encoding="utf-8")
        sampler("run", spec, "--set", "report.formats=[]")
        sampler("substitute", spec, "S002", "--accept", 1)
        sampler("mark", spec, "S003-R1", "collected")
        sites = json.loads(sampler("status", spec, "--json"))["sites"]
    dug = [site for site in sites if site["status"] != "inaccessible"]
    with rasterio.open(HERE / "data" / "zinc.tif") as zinc:
        values = [band[0] for band in zinc.sample([(site["x"], site["y"]) for site in dug])]
    visits = [
        f"{site['site_id']},collected" for site in dug[3:]
    ]  # the reader marks the first three
    results = [f"{site['site_id']},{value:.0f}" for site, value in zip(dug, values, strict=True)]
    (folder / "practice-visits.csv").write_text("\n".join(["site_id,status", *visits, ""]))
    (folder / "practice-lab.csv").write_text("\n".join(["Sample ID,zinc (mg/kg)", *results, ""]))


if __name__ == "__main__":
    main(HERE / "data")
