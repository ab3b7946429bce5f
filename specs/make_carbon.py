"""Makes the carbon example's practice results: `python specs/make_carbon.py`.

It runs the example and the manual's second visit, and simulates a lab's reply for their bags.
"""

import csv
import re
import shutil
import tempfile
from pathlib import Path

import numpy as np

import sampler

HERE = Path(__file__).parent
GAIN = 0.13  # % carbon in the top 10 cm, between the visits


def main(folder: Path) -> None:
    page = (HERE.parent / "docs" / "estimates.md").read_text(encoding="utf-8")
    rng = np.random.default_rng(3)
    lasting: dict[str, float] = {}  # each site's own departure from what conductivity predicts
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(HERE / "data", Path(scratch, "data"))
        shutil.copyfile(HERE / "carbon.yaml", Path(scratch, "spec.yaml"))
        second = re.findall(r"(?s)```yaml\n(.*?)```", page)[0]
        Path(scratch, "2025.yaml").write_text(second, encoding="utf-8")
        for year, name in {2020: "spec.yaml", 2025: "2025.yaml"}.items():
            out = sampler.run(sampler.load(Path(scratch, name), ["report.formats=[]"])).write()
            lines = ["Sample ID,SOC (%),Density (g/cm3)"]
            for site in csv.DictReader((out / "sites.csv").read_text().splitlines()):
                departure = lasting.setdefault(site["site_id"], rng.normal(0, 0.12))
                carbon = 1.3 + 0.025 * float(site["conductivity"]) + departure
                gain = GAIN if year == 2025 else 0
                for bag, mean, density in (
                    ("A", carbon + gain, 1.25),
                    ("B", 0.7 * carbon + gain / 2, 1.4),
                ):
                    values = rng.normal([mean, density], [0.06, 0.03])
                    lines.append(f"{site['site_id']}-{bag},{values[0]:.2f},{values[1]:.2f}")
            (folder / f"carbon-{year}.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main(HERE / "data")
