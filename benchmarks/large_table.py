"""CPU time and peak memory for reading one column of a CSV file with a million rows of five columns."""

import resource
import tempfile
import time
from pathlib import Path

import numpy as np

from freetlike.tables.measurements import read_measurements

ROWS = 1_000_000


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "tests.csv")
        values = np.random.default_rng(0).normal(30, 5, (ROWS, 5))
        np.savetxt(file, values, "%.4f", ",", header="a,b,c,d,e", comments="")
        del values
        start = time.process_time()
        count = read_measurements(file, "c").values.size
    seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{count:,} rows: {seconds:.0f} s of CPU, peak memory {peak:,.0f} MB.")


if __name__ == "__main__":
    main()
