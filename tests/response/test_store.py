import sqlite3
from contextlib import closing

import pytest

from freetlike.response.store import RunStore
from freetlike.results.files import locked

RUN = ("run", "s.toml", "-o", "out", "--no-report")
PYTHON = "{RS}[model]\npython = 'm.py:g'\n%s\n[sampling]\nsize = 8\neffort = 0.02\n"


def test_a_rerun_a_new_limit_state_and_a_moved_folder_call_nothing_again(solver, cli, stored, logged, here):
    solver()
    cli(*RUN)
    solver(more="[model.formulas]\nh = 'g - 5'\n[limit_states.a]\nfailure = 'h < 0'")
    cli(*RUN)
    assert len(logged()) == 8 and stored()["runs"]["new"] == 0
    here.rename(here.with_name("moved"))
    cli(*RUN)
    assert len((here.with_name("moved") / "finished.log").read_text().split()) == 8


def test_the_runs_of_every_method_are_stored(solver, cli, stored, logged):
    solver(more="[limit_states.a]\nfailure = 'g < 0'\nmethods = ['form', 'monte-carlo']\nmax_calls = 60")
    cli(*RUN)
    first, runs = stored()["limit_states"], len(logged())
    cli(*RUN, "--jobs", 2)
    assert stored()["limit_states"] == first and len(logged()) == runs > 30


@pytest.mark.parametrize("file", ["solver.sh", "job.tpl", "mesh.txt"])
def test_an_edited_model_makes_runs_stale_but_keeps_them(solver, write, cli, logged, here, file):
    write("mesh.txt", "1")
    solver(keys="files = ['mesh.txt']", before="test -f mesh.txt || exit 1")
    cli(*RUN)
    original = (here / file).read_text()
    write(file, original + "\n")
    assert "another version" in cli(*RUN).stderr and len(logged()) == 16
    write(file, original)
    cli(*RUN)
    assert len(logged()) == 16


def test_editing_a_module_that_the_function_imports_makes_runs_stale(write, cli, stored):
    write("m.py", "def g(R):\n    import helper\n    return helper.K * R")
    write("s.toml", PYTHON % "")
    for factor in (1, 2):
        write("helper.py", f"K = {factor}")
        cli(*RUN)
        assert stored()["responses"]["g"]["mean"] == pytest.approx(200 * factor)


def test_failed_runs_are_tried_again_only_when_asked(solver, write, cli, stored):
    solver(before='if [ ! -f "$1/licence" ] && [ "${R%.*}" -gt 225 ]; then exit 1; fi')
    cli(*RUN)
    write("licence", "")
    cli(*RUN)
    assert (stored()["runs"]["new"], stored()["runs"]["failed"]) == (0, 1)
    cli(*RUN, "--retry-failed")
    assert (stored()["runs"]["new"], stored()["runs"]["failed"]) == (1, 0)


def test_a_set_up_that_never_worked_is_simply_tried_again(solver, write, cli, stored, logged):
    solver(
        size=30, before='echo "$R" >> "$1/tried.log"; test -f "$1/licence" || { echo no licence; exit 1; }'
    )
    assert "no licence" in cli(*RUN, code=1).stderr and len(logged("tried")) == 10
    write("licence", "")
    cli(*RUN)
    assert stored()["runs"]["failed"] == 0


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(("fault", "words"), [("os._exit(11)", "died"), ("time.sleep(60)", "timeout")])
def test_a_worker_that_dies_or_hangs_costs_its_own_run_alone(write, cli, stored, jobs, fault, words):
    write(
        "m.py",
        f"import os, time\ndef g(R, S):\n    time.sleep(0.02)\n    if R > 225: {fault}\n    return R - S",
    )
    write("s.toml", PYTHON % "timeout = 1.5")
    cli(*RUN, "--jobs", jobs)
    (failure,) = stored()["runs"]["failures"]
    assert failure["inputs"]["R"] > 225 and words in failure["error"]


def test_a_second_process_on_the_folder_is_refused(solver, cli, here, logged):
    solver()
    with locked(here / "out"):
        assert "in use by another" in cli(*RUN, code=1).stderr
    assert not logged()


def test_a_damaged_or_newer_store_is_refused_and_left_alone(solver, write, cli, here):
    solver()
    store = write("out/runs.sqlite", "not a database " * 100)
    assert "damaged" in cli(*RUN, code=2).stderr and store.read_text().startswith("not a")
    store.unlink()
    with closing(sqlite3.connect(store)) as database:
        database.execute("PRAGMA user_version = 99")
    assert "Upgrade" in cli(*RUN, code=2).stderr


@pytest.mark.parametrize("jobs", [1, 3])
def test_a_full_disk_loses_no_finished_run(solver, cli, stored, logged, monkeypatch, jobs):
    solver(size=60)
    opened = RunStore._open

    def cramped(store):  # SQLite then fails as it does on a full disk
        opened(store)
        store._db.execute("PRAGMA max_page_count = 7")

    with monkeypatch.context() as patch:
        patch.setattr(RunStore, "_open", cramped)
        assert "disk is full" in cli(*RUN, "--jobs", jobs, code=1).stderr
    assert 0 < len(logged()) < 60
    cli(*RUN)
    assert len(logged()) == len(logged("started")) == 60
    cli("run", "s.toml", "-o", "unbroken", "--no-report")
    assert stored()["responses"] == stored("unbroken")["responses"]
