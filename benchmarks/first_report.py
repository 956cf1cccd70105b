"""Time to a first report, beside an earlier commit of this checkout: `first_report.py [COMMIT] [REPEATS]`."""

import compileall
import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FIRST_RELEASE = "a6eed80"


def export(commit: str, folder: Path) -> None:
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def seconds(checkout: Path, study: str, flags: list[str]) -> float:
    command = [sys.executable, "-m", "freetlike", "run", str(checkout / "studies" / study), *flags]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return time.perf_counter() - start


def main(commit: str = FIRST_RELEASE, repeats: str = "9") -> None:
    print(f"| Study | Report | Now | At {commit} | Ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        export(commit, earlier := Path(folder))
        for checkout in (ROOT, earlier):  # as an installed package is, after its first run
            compileall.compile_dir(checkout / "freetlike", quiet=1)
            seconds(checkout, "pier-scour.toml", [])
        for study in ("first.toml", "pier-scour.toml"):
            for flags in ([], ["--no-report"]):
                pairs = [
                    [seconds(each, study, flags) for each in (ROOT, earlier)] for _ in range(int(repeats))
                ]
                now, then = map(statistics.median, zip(*pairs, strict=True))
                ratio = statistics.median(a / b for a, b in pairs)
                print(
                    f"| `{study}` | {'no' if flags else 'yes'} | {now:.2f} s | {then:.2f} s | {ratio:.2f} |"
                )


if __name__ == "__main__":
    main(*sys.argv[1:])
