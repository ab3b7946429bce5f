"""`estimate` on long tables of growing size, beside a pandas script that finds the same means.

The tables are simulated, in the form of an EQuIS export: twenty analytes for each sample, with
mixed units and non-detects. The peer checks nothing, and writes no audit.
"""

import csv
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import header, measured, row, write_spec

ANALYTES = ["Arsenic", "Cadmium", "Copper", "Lead", "Zinc", *(f"PCB {n}" for n in range(15))]
HEADER = (
    "sys_sample_code sys_loc_code longitude latitude start_depth end_depth depth_unit "
    "sample_type_code lab_anl_method_name chemical_name result_value result_unit detect_flag "
    "lab_qualifiers reporting_detection_limit reportable_result"
)
PEER = """
import sys, pandas
table = pandas.read_csv(sys.argv[1], low_memory=False)
table = table[table.chemical_name.isin(sys.argv[2:]) & (table.sample_type_code == "N")]
value = table.result_value.where(table.detect_flag == "Y", table.reporting_detection_limit / 2)
table["value"] = value * table.result_unit.map({"mg/kg": 1, "ug/kg": 1e-3})
print(table.groupby("chemical_name").value.agg(["mean", "sem"]))
"""


def write_table(path: Path, rows: int) -> None:
    rng = np.random.default_rng(0)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(HEADER.split())
        for sample in range(rows // len(ANALYTES)):
            lon, lat = (rng.random(2) / 10 + (-93.6, 42)).round(6)
            about = [f"SB{sample:05d}-0-1", f"SB{sample:05d}", lon, lat, 0, 1, "ft", "N", "SW6020"]
            unit, scale = ("ug/kg", 1000) if sample % 3 == 2 else ("mg/kg", 1)
            for analyte, value in zip(ANALYTES, rng.lognormal(2, 0.7, len(ANALYTES)), strict=True):
                result = [f"{scale * value:.4g}", unit, "Y", ""]
                if value < 3:
                    result = ["", unit, "N", "U"]
                writer.writerow([*about, analyte, *result, 3 * scale, "Yes"])


def main(sizes: str = "125000,250000,500000") -> None:
    header("Rows", "Targets", "Seconds", "GB", "Seconds ÷ pandas'", "GB ÷ pandas'")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for rows in map(int, sizes.split(",")):
            write_table(folder / "edd.csv", rows)
            for names in (ANALYTES[:1], ANALYTES[:5]):
                targets = [{"column": name, "below_limit": "half"} for name in names]
                keys = {"samples": "edd.csv", "targets": targets, "estimate": {"assume": "random"}}
                ours = measured(
                    "-m", "sampler", "estimate", write_spec(folder, keys), is_quiet=True
                )
                peer = measured("-c", PEER, folder / "edd.csv", *names)
                ratios = (ours.seconds / peer.seconds, ours.gigabytes / peer.gigabytes)
                row(f"{rows:,}", len(names), *ours, *ratios)
