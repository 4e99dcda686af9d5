"""Limits on input, far above real use. Past them a refusal is quick; docs/cases.md lists them."""

NODES = 5_000_000
CURVES = 100_000  # that are no network
REGIONS = 500_000  # of a network
FRAMES = 1_000_000
STEPS = 10**12
FIELDS = 100
SWEEP_RUNS = 100_000
CURVE_FILE_BYTES = 256 * 2**20  # also after unzipping
CASE_FILE_BYTES = 2**20
DOTS_IN_A_LINE = 4_000  # of a case file
FORMULA_LENGTH = 10_000
FORMULA_DEPTH = 200
MASK_PIXELS = 2**26  # of all pages together
MASK_PAGES = 10_000
DATA_SAMPLES = 2**25  # of one table, image or stack
