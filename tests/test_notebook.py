"""The example notebook runs in a real kernel."""

from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from scipy import stats

import freetlike

NOTEBOOK = Path(__file__).parents[1] / "docs/beam.ipynb"


def test_the_example_notebook_runs_and_shows_its_results(here, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(here / "ipython"))
    monkeypatch.setenv("JUPYTER_RUNTIME_DIR", str(here / "jupyter"))
    book = nbformat.read(NOTEBOOK, 4)
    assert not any(cell.get("outputs") for cell in book.cells)
    book.cells.append(nbformat.v4.new_code_cell("np = __import__('numpy'); np.save('tests', tests); figures"))
    NotebookClient(book, timeout=600).execute()
    outputs = [output for cell in book.cells for output in cell.get("outputs", [])]
    shown = [output["data"] for output in outputs if "data" in output]
    assert any("Limit state yielding" in data.get("text/html", "") for data in shown)
    assert sum("image/png" in data for data in shown) > 3
    assert any("total=32, new=0" in data["text/plain"] for data in shown)

    logs, rng = np.log(np.load("tests.npy")), np.random.default_rng(0)
    fy = np.exp(logs.mean() + logs.std(ddof=1) * np.sqrt(1 + 1 / 20) * rng.standard_t(19, 100_000))
    pf = stats.gumbel_r(10.9, 1.9).sf(fy * rng.normal(429, 10, fy.size) / 4500).mean()
    assert freetlike.load("results/beam").table()["pf"][0] == pytest.approx(pf, rel=0.1)
