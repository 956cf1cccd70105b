"""format-2/saved was written by release 0.2.0 from format-2/bar.toml. Its store holds arrays and a field's modes.

Never write it again or edit its model: if a test here fails, mend the code.
"""

import json
import shutil
import sqlite3
import zlib
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from pypdf import PdfReader

import freetlike

ORIGINAL = Path(__file__).with_name("format-2")


@pytest.fixture
def saved(here):
    shutil.copytree(ORIGINAL, here, dirs_exist_ok=True)
    return here / "saved"


def test_load_opens_it_whole(saved, assert_holds):
    results = freetlike.load(saved)
    assert_holds(results, json.loads((saved / "results.json").read_text(encoding="utf-8")))
    table, arrays = results.sample(), results.arrays()
    worked = np.flatnonzero(table.k <= 23)
    assert len(worked) == 15 == table.peak.count()
    for run in worked:
        k = table.k[run]
        assert list(arrays["P"][run]) == list(np.minimum(k * np.arange(int(k)), 5 * arrays["fc"][run].min()))


def test_report_draws_it_without_the_model(saved, cli, here):
    (here / "bar.py").unlink()
    cli("report", saved, "--html")
    text = " ".join(page.extract_text() for page in PdfReader(saved / "report.pdf").pages)
    assert all(words in text for words in ("format 2", "load_path", "overload", "Rd", "proof"))
    for name in ("results.json", "sample-base.csv", "arrays-base.npz", "runs.sqlite"):
        assert (saved / name).read_bytes() == (ORIGINAL / "saved" / name).read_bytes()


def test_its_study_runs_again_without_a_model_call(saved, cli, stored, here, monkeypatch):
    monkeypatch.setattr("freetlike.pipeline.samples.draw_sample", lambda *_: pytest.fail("drawn again"))
    run = ("run", "bar.toml", "-o", saved, "--no-report")
    cli(*run)
    assert not (here / "calls.log").exists() and stored(saved)["runs"]["new"] == 0
    before, now = (freetlike.load(folder).arrays() for folder in (ORIGINAL / "saved", saved))
    for name in ("fc", "P"):
        np.testing.assert_allclose(np.concatenate(now[name]), np.concatenate(before[name]), rtol=1e-12)
    cli(*run, "--retry-failed")  # the control: a call does show
    assert len((here / "calls.log").read_text().splitlines()) == 1


def test_the_store_is_as_documented(saved):
    with closing(sqlite3.connect(saved / "runs.sqlite")) as store:
        assert store.execute("PRAGMA user_version").fetchone() == (2,)
        rows = store.execute(
            "SELECT inputs, responses, response_arrays FROM runs WHERE error IS NULL"
        ).fetchall()
    assert len(rows) == 15
    for inputs, responses, packed in rows:
        count = int(json.loads(inputs)["k"])
        assert json.loads(responses) == {"w": {"points": count}, "P": {"points": count}}
        points = np.frombuffer(zlib.decompress(packed), "u1").reshape(8, -1).T.copy().view("<f8").ravel()
        assert len(points) == 2 * count and list(points[:count]) == list(range(count))
