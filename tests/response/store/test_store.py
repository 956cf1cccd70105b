import itertools
import re
import sqlite3
from contextlib import closing

import pytest

import freetlike
from freetlike.inputs.joint import JointModel
from freetlike.pipeline.study import Options, execute
from freetlike.report.terminal.bars import TerminalProgress
from freetlike.response.outcomes import Outcome
from freetlike.response.store.database import RunStore
from freetlike.response.store.lookup import RunLookup
from freetlike.response.store.rows import run_key
from freetlike.results.lock import locked

RUN = ("run", "s.toml", "-o", "out", "--no-report")
PYTHON = "{RS}[model]\npython = 'm.py:g'\n%s\n[sampling]\nsize = 8\neffort = 0.02\n"
# Only the first run works, and it ends after all the others.
SLOW_TO_SUCCEED = """
import pathlib, time
def g(R):
    if repr(R) != open("first").read():
        pathlib.Path(f"{R}.failed").touch()
        raise ValueError
    while len(list(pathlib.Path().glob("*.failed"))) < 15:
        time.sleep(0.01)
    return R
"""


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
    assert "--retry-failed" in cli(*RUN).stderr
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


@pytest.mark.parametrize(
    ("jobs", "fault", "keys", "words"),
    [
        (1, "os._exit(11)", "", "died"),
        (2, "os._exit(11)", "", "died"),
        (2, "time.sleep(60)", "timeout = 2", "timeout"),
    ],
)
def test_a_worker_that_dies_or_hangs_costs_its_own_run_alone(write, cli, stored, jobs, fault, keys, words):
    write(
        "m.py",
        f"import os, time\ndef g(R, S):\n    time.sleep(0.02)\n    if R > 225: {fault}\n    return R - S",
    )
    write("s.toml", PYTHON % keys)
    cli(*RUN, "--jobs", jobs)
    (failure,) = stored()["runs"]["failures"]
    assert failure["inputs"]["R"] > 225 and words in failure["error"]


def test_a_function_that_dies_leaves_no_solver_running(write, cli, here, until, solvers_running):
    start = "subprocess.Popen(['sleep', '60'], cwd='out'); os._exit(1)"
    write("m.py", f"import os, subprocess\ndef g(R):\n    if R > 225: {start}\n    return R")
    cli("run", write("s.toml", PYTHON % ""), *RUN[2:])
    until(lambda: not solvers_running(), 20)


def test_progress_shows_runs_done_failed_and_time_left(solver, here, capsys):
    study = solver(before='[ "${R%.*}" -le 225 ] || exit 1')
    clock = itertools.count(0, 600)
    execute(study, Options(here / "out", report=False, progress=TerminalProgress(lambda: next(clock))))
    said = capsys.readouterr().err
    assert (
        re.search(r"7 of 8 runs done, \d failed, \d+ min left", said) and "8 of 8 runs done, 1 failed" in said
    )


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


def test_a_full_disk_loses_no_finished_run(solver, cli, logged, as_if_unbroken, monkeypatch):
    solver(size=60)
    opened = RunStore._open

    def cramped(store):  # SQLite then fails as it does on a full disk
        opened(store)
        store._db.execute("PRAGMA max_page_count = 7")

    with monkeypatch.context() as patch:
        patch.setattr(RunStore, "_open", cramped)
        assert "disk is full" in cli(*RUN, "--jobs", 2, code=1).stderr
    assert 0 < len(logged()) < 60
    cli(*RUN)
    assert len(logged()) == len(logged("started")) == 60
    as_if_unbroken()


def test_a_solver_that_runs_out_of_space_is_not_blamed(solver, write, cli, logged, here, as_if_unbroken):
    solver(
        before='if [ -f "$1/full" ] && [ -f "$1/finished.log" ]; then echo "No space left on device"; exit 1; fi'
    )
    write("full", "")
    assert "no space left" in cli(*RUN, code=1).stderr
    (here / "full").unlink()
    cli(*RUN)
    assert len(logged()) == 8
    as_if_unbroken()


def test_a_sample_is_never_drawn_again(solver, cli, stored, monkeypatch):
    solver()
    cli(*RUN)
    monkeypatch.setattr("freetlike.pipeline.samples.draw_sample", pytest.fail)
    cli(*RUN)
    assert stored()["runs"]["new"] == 0


def test_other_rounding_errors_orphan_no_run_of_a_method(solver, cli, logged, monkeypatch):
    solver(more="[limit_states.a]\nfailure = 'g < 0'\nmethods = ['form', 'monte-carlo']\nmax_calls = 40")
    cli(*RUN)
    runs, physical = len(logged()), JointModel.physical
    monkeypatch.setattr(JointModel, "physical", lambda joint, z: physical(joint, z) * (1 + 4e-16))
    cli(*RUN)
    assert len(logged()) == runs > 30


def test_points_that_differ_on_purpose_never_share_a_run():
    def answered(stored, asked):
        with closing(RunStore(None)) as store:
            for x in stored:
                store.put("model", {"x": x}, Outcome({"y": x}), 0)
            found = RunLookup(store, "model", ["x"])({run_key({"x": x}): {"x": x} for x in asked})
        return [outcome.responses["y"] for outcome in found.values()]

    assert answered([1.0, 2.0], [1 + 1e-15]) == [1.0]
    assert answered([1.0, 2.0], [1 + 1e-9]) == []
    assert answered([1.0, 2.0, 3.0], [1 + 1e-15, 1.0]) == [1.0]
    assert answered([1.0, 2.0], [1 + 1e-15, 1 - 1e-15]) == [1.0]
    assert answered([1e9, 1e9 + 2e-3], [1e9 + 1e-3]) == []  # a variable with a tiny spread


def test_quick_failures_do_not_end_slow_runs_that_work(write, cli, stored):
    write("m.py", SLOW_TO_SUCCEED)
    write("s.toml", "{RS}[sampling]\nsize = 16\neffort = 0.02")
    write("first", repr(freetlike.run("s.toml").sample().R[0].item()))
    write("s.toml", PYTHON.replace("size = 8", "size = 16") % "")
    cli(*RUN, "--jobs", 2)
    assert stored()["runs"]["failed"] == 15


def test_a_model_whose_first_runs_happen_to_fail_gets_past_them(solver, cli, stored):
    ten_fail = '[ "$(wc -l < "$1/bad.log")" -ge 10 ] || echo "$R" >> "$1/bad.log"'
    solver(size=12, before=f'touch "$1/bad.log"; {ten_fail}; grep -qx "$R" "$1/bad.log" && exit 1')
    cli(*RUN, code=1)
    cli(*RUN)
    assert stored()["runs"]["failed"] == 10
