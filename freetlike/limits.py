"""Sizes past which a study is refused at once, before it can exhaust the machine."""

VARIABLES = 2_000
RUNS = 10_000_000
SAMPLE_CELLS = 50_000_000  # runs × (variables + formulas), summed over the cases
CASES = 100
FORMULAS = 2_000
LIMIT_STATES = 200
SWEEP_VALUES = 1_000
CALLS = 10**10
EFFORT = 10_000
CURVES = 200
AXES = 50
AXIS_POINTS = 1_000_000
SPREAD_CELLS = 250_000_000  # runs × points of an array on several axes
MODES = 5_000  # of one field: their eigenproblem takes half a minute
MODE_CELLS = 60_000_000  # points × modes of one field, which is half a gigabyte
AMPLITUDES = 8_000  # modes and independent points of all fields; Sobol indices need twice as many dimensions
MATCHES = 1_000_000  # of one pattern in one run's output
STUDY_BYTES = 20_000_000
TABLE_BYTES = 100_000_000
TABLE_CELLS = 10_000_000
TABLE_ROWS = 2_000_000
TABLE_COLUMNS = 20_000
WORKBOOK_ENTRIES = 500_000  # XML elements that the reader would hold at once
LINE_CHARACTERS = 2_000_000
