"""The sizes past which sampler refuses at once. `docs/inputs.md` lists them for users."""

SPEC_BYTES = 256_000
SPEC_DEPTH = 20  # levels of nesting
SPEC_NODES = 50_000  # values, once YAML's aliases are expanded
TABLE_BYTES = 100_000_000
UNPACKED_BYTES = 400_000_000  # of a workbook, or of a file in a zip archive
TABLE_ROWS = 1_000_000
TABLE_COLUMNS = 2_000
TABLE_CELLS = 20_000_000
GRID_CELLS = 100_000_000
GRID_VALUES = 800_000_000  # cells × layers
CLASSES = 1_000  # in one categorical layer
TARGETS = 100  # as a spec lists them
EXPANDED_TARGETS = 2_000  # from tables of limits, at each depth
SAMPLES = 50_000  # in one table
LONG_TABLE_SAMPLES = 250_000  # in a long table that is only estimated from
PROCESS_SAMPLES = 6_000  # in a Gaussian process
SITES = 5_000
FARM_SITES = 50_000  # over all fields, when each has a number of its own
ZONES = 50  # in one field
KRIGED_SITES = 2_000  # in a design that rests on kriging
SPLIT_SITES = 500  # that split_merge may place in search of its thresholds
RUNS = 100_000  # in one comparison
