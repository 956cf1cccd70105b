"""The pier-scour example with its report, against importing just the library modules that it loads."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

STUDY = Path(__file__).resolve().parents[1] / "studies" / "pier-scour.toml"
RUN = f"from freetlike.cli import main; main(['run', {str(STUDY)!r}], standalone_mode=False)"
LIST = """
import sys
loaded = [name for name, module in sys.modules.items() if "site-packages" in (getattr(module, "__file__", "") or "")]
own = [name for name in loaded if sys.modules[name].__name__ == name and not name.startswith(("freetlike", "_"))]
open("imports.py", "w").write("".join(f"import {name}\\n" for name in own))
"""


def seconds(folder: str, *arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        seconds(folder, "-c", RUN + LIST)  # this also fills the compiler's cache
        pairs = [(seconds(folder, "imports.py"), seconds(folder, "-c", RUN)) for _ in range(9)]
    imports, run = map(statistics.median, zip(*pairs, strict=True))
    print(f"Imports {imports:.2f} s; the whole run {run:.2f} s; ratio {run / imports:.1f}.")


if __name__ == "__main__":
    main()
