"""`python -m benchmarks [NAME] [OPTIONS]`. Without a name, all but the last eight (long)."""

import sys
from importlib import import_module

NAMES = (
    "designs",
    "fuzzy",
    "kriging",
    "field",
    "days",
    "workers",
    "subsample",
    "startup",
    "lab_tables",
    "open_data",
    "upper_limits",
    "claims",
    "maps",
    "delineation",
    "extents",
    "campaigns",
    "league",
    "limesoda",
    "efficiency",
    "farm",
    "scale",
)

if __name__ == "__main__":
    if sys.argv[1:] and sys.argv[1] not in NAMES:
        sys.exit(f"choose from {', '.join(NAMES)}")
    for name in sys.argv[1:2] or NAMES[:-8]:
        print(f"\n## {name}\n", flush=True)
        import_module(f"benchmarks.{name}").main(*sys.argv[2:])
