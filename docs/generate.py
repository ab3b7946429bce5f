"""Rewrites the files that are generated from the spec models: `make generated`."""

from pathlib import Path

from sampler.spec.schema import schema_text

ROOT = Path(__file__).resolve().parent.parent


def generated() -> dict[Path, str]:
    return {ROOT / "schemas" / "spec.schema.json": schema_text()}


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8", newline="\n")
