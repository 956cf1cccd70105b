"""The size of report.html for 100,000 runs, and how long Chromium takes to answer on it."""

import os
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from selenium import webdriver

from freetlike.pipeline.study import Options, execute

STUDY = {
    "axes": {"step": {"from": 0, "to": 3, "step": 0.1}},
    "variables": {f"x{i}": {"distribution": "lognormal", "mean": 10, "cov": 0.1} for i in range(10)}
    | {"limit": 34},
    "model": {
        "formulas": {
            "y": " + ".join(f"x{i} / {i + 1}" for i in range(10)),
            "w": "step * x1",
            "F": "x0 * tanh(step)",
            "peak": "max(F)",
        }
    },
    "curves": {"path": {"x": "w", "y": "F"}},
    "limit_states": {"main": {"failure": "y > limit", "sweep": {"limit": [32, 34, 36]}, "max_calls": 20_000}},
    "sampling": {"size": 100_000, "method": "monte-carlo"},
}
# Each sets a control to the first or the second value, as a user would.
ACTIONS = {
    "picking runs": ("#axes label:last-child input", "change", 9, 11),
    "another scatter plot": ("#x", "change", 3, 4),
    "another threshold": ("#threshold", "input", 33, 35),
}
UNTIL_PAINTED = """
const [selector, event, value, done] = arguments, start = performance.now();
const control = document.querySelector(selector);
control.value = value;
control.dispatchEvent(new Event(event));
requestAnimationFrame(() => requestAnimationFrame(() => done(performance.now() - start)));
"""


def main(folder: Path) -> None:
    page = folder / "report.html"
    execute(STUDY, Options(folder, report=False, html=True))
    print(f"{page.name}: {page.stat().st_size / 1e6:.1f} MB")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    for flag in ["--headless", "--disable-gpu", "--window-size=1366,900", *quiet] + [
        "--no-sandbox"
    ] * is_root:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as browser:
        browser.get(page.absolute().as_uri())
        opened = browser.execute_script("return performance.getEntriesByType('navigation')[0].loadEventStart")
        print(f"opening: {opened / 1000:.1f} s\n{browser.find_element('id', 'thinned').text}")
        for name, (selector, event, *values) in ACTIONS.items():
            browser.execute_script(
                "document.querySelector(arguments[0]).scrollIntoView({block: 'center'})", selector
            )
            times = [browser.execute_async_script(UNTIL_PAINTED, selector, event, x) for x in values * 3]
            print(f"{name}: {statistics.median(times) / 1000:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
