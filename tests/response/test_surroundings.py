import errno
import fcntl
import math
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

import numpy as np
import psutil
import pytest

from freetlike.response.execution import workers
from freetlike.response.opening import Facilities, open_model
from freetlike.response.outcomes import Outcome
from freetlike.response.store.database import RunStore
from freetlike.response.store.rows import run_key
from freetlike.study.loading import load_study

RUN = ("run", "s.toml", "-o", "out", "--no-report")
STUDY = "{RS}n = 3\n[model]\npython = 'm.py:g'\nvectorized = %s\n[sampling]\nsize = 4\neffort = 0.02\n"
both = pytest.mark.parametrize("vectorized", ["false", "true"])
POOLS = """
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from helper import K
def scaled(x):
    return K * x
def g(R):
    with multiprocessing.Pool(1) as pool:
        (R,) = pool.map_async(scaled, [R]).get(60)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(scaled, R).result()
"""


@both
def test_a_file_named_like_a_standard_module_is_for_the_model_alone(write, run, vectorized):
    for name in "platform", "random", "threading", "wave":
        write(f"{name}.py", "height = 3")
    write("helper.py", "from platform import height")
    write("m.py", "import wave, helper, uuid\ndef g(R):\n    return wave.height * helper.height * R")

    assert run(STUDY % vectorized).responses["g"].mean == pytest.approx(1800)
    assert hasattr(sys.modules["platform"], "system")


def test_a_solver_script_still_imports_the_modules_beside_it(write, run):
    write("helper.py", "K = 3")
    write("solver.py", "from helper import K\nprint(K)")
    model = f"""command = '"{sys.executable}" {{{{study}}}}/solver.py'\noutputs.g.pattern = '(\\S+)'"""
    assert run(f"{{RS}}[model]\n{model}\n[sampling]\nsize = 2").responses["g"].mean == 3


def test_a_model_may_start_processes_of_its_own(write, run):
    write("helper.py", "K = 2")
    write("m.py", POOLS)
    assert run((STUDY % "false").replace("size = 4", "size = 2")).responses["g"].mean == pytest.approx(800)


@both
@pytest.mark.parametrize("annotation", ["int", "'int | None'"])
def test_an_argument_annotated_int_gets_one(write, run, vectorized, annotation):
    write(
        "m.py", f"def g(n: {annotation}, R):\n    assert type(n) is int\n    return sum(R for _ in range(n))"
    )
    assert run(STUDY % vectorized).responses["g"].mean == pytest.approx(600)


def test_a_value_that_is_not_whole_is_never_rounded(write, cli):
    write("m.py", "def g(R: int):\n    return R")
    assert "R is annotated int" in cli("run", write("s.toml", STUDY % "true"), *RUN[2:], code=1).stderr


@contextmanager
def opened(here, store):
    with open_model(load_study(here / "s.toml").cases["base"], here, Facilities(store)) as model:
        yield model


def test_infinity_is_a_value_and_nan_spoils_one_response_alone(write, here):
    write("s.toml", STUDY % "false")
    write("m.py", "import pandas\ndef g(R):\n    return pandas.Series({'a': R, 'b': R * float('inf')})")
    with closing(RunStore(here / "runs.sqlite")) as store:
        for new in 3, 0:
            with opened(here, store) as model:
                if new:  # as the first release stored it
                    store.put(model.fingerprint, {"R": 1.0}, Outcome(error="b is infinite"), 0)
                batch = model.backend.run({"R": np.array([1.0, -1, 0])}, 3, lambda *_: None, 0)
            np.testing.assert_equal(batch.responses, {"a": [1, -1, 0], "b": [math.inf, -math.inf, math.nan]})
            assert batch.new == new and list(batch.errors) == [2]


@pytest.mark.parametrize(
    ("damage", "new"),
    [
        ("UPDATE runs SET responses = substr(responses, 2) WHERE rowid = 1", 1),
        ('UPDATE runs SET responses = \'{"g": "x"}\' WHERE rowid = 1', 1),
        ("UPDATE runs SET responses = CAST(x'ff00' AS TEXT), inputs = '[' WHERE rowid < 3", 2),
        ("UPDATE samples SET rows = substr(rows, 1, 32)", 0),
        ("UPDATE samples SET details = '{}'", 0),
        ("DROP TABLE runs", None),
    ],
)
def test_a_damaged_store_is_repaired_or_explained(solver, cli, stored, damage, new):
    solver(size=4)
    cli(*RUN)
    before = stored()["responses"]
    with closing(sqlite3.connect("out/runs.sqlite", isolation_level=None)) as database:
        database.execute(damage)
    assert "damaged" in cli(*RUN, code=2 if new is None else 0).stderr
    assert new is None or (stored()["runs"]["new"], stored()["responses"]) == (new, before)


def test_a_truncated_store_is_explained(solver, cli, here):
    solver(size=2)
    cli(*RUN)
    whole = (store := here / "out/runs.sqlite").read_bytes()
    for size in 50, 5000, len(whole) - 4096:
        store.write_bytes(whole[:size])
        assert "damaged" in cli(*RUN, code=2).stderr


def test_the_store_takes_no_lock_where_the_file_system_has_none(here, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "lockf", no_locks)
    with closing(RunStore(here / "runs.sqlite")) as store:
        store.put("model", {"x": 1.0}, Outcome({"y": 2.0}), 0)
        code = "import fcntl; fcntl.lockf(open('runs.sqlite', 'r+b'), fcntl.LOCK_EX | fcntl.LOCK_NB)"
        subprocess.run([sys.executable, "-c", code], check=True)
    with closing(RunStore(here / "runs.sqlite")) as store:
        assert list(store.get("model", [run_key({"x": 1.0})]).values()) == [Outcome({"y": 2.0})]


def test_a_huge_number_of_jobs_is_cut_to_what_the_machine_holds(solver, cli, logged, monkeypatch):
    monkeypatch.setattr(workers, "_WORKER_BYTES", psutil.virtual_memory().total)
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    solver()
    assert "room for 2 jobs" in cli(*RUN, "--jobs", 1000).stderr and len(logged()) == 8
