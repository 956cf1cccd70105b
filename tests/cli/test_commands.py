import json
import subprocess
import sys

import pytest

import freetlike

STUDY = "{RS}[model.formulas]\ng = 'R - S'\n[sampling]\neffort = 0.02\n[limit_states.a]\nfailure = 'g < 0'\n"


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_help_imports_no_numerical_library():
    script = "import sys, freetlike.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "scipy", "pydantic", "rich", "pandas", "numba"} & set(loaded.split())


def test_run_writes_a_folder_that_report_can_redraw(write, cli, here):
    write("beam.toml", STUDY)
    assert "fails when g < 0" in cli("run", "beam.toml", "--no-report").stdout
    folder = here / "results" / "beam"
    assert {path.name for path in folder.glob("[!.]*")} == {"results.json", "sample-base.csv", "beam.toml"}
    (here / "beam.toml").unlink()
    cli("report", folder)
    assert (folder / "report.pdf").read_bytes().startswith(b"%PDF")
    assert len(list(folder.glob("figures/*.png"))) >= 4


def test_new_numbers_never_stand_beside_an_old_report(write, cli, here):
    cli("run", write("s.toml", STUDY + "[cases.old]"), "-o", "out")
    write("out/figures/mine.png", "")
    cli("run", write("s.toml", STUDY), "-o", "out", "--no-report")
    left = {path.name for path in snapshot(here / "out") if not path.name.startswith(".")}
    assert left == {"results.json", "sample-base.csv", "s.toml", "mine.png"}


def test_json_stands_alone_on_standard_output(write, here):
    write("m.py", "import os\nprint('loading')\ndef g(R):\n    print(R); os.write(1, b'raw')\n    return R")
    write("s.toml", "{RS}[model]\npython = 'm.py:g'\n[sampling]\nsize = 4\ncontrol = 'none'")
    command = [sys.executable, "-m", "freetlike", "run", "s.toml", "-o", "out", "--json", "--no-report"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout) == json.loads((here / "out/results.json").read_text())
    assert "unused-variable" in done.stderr or "uses S" in done.stderr


def test_bad_input_in_a_later_case_runs_nothing_and_leaves_earlier_results(write, cli, here):
    cli("run", write("s.toml", STUDY), "-o", "out", "--no-report")
    before = snapshot(here / "out")
    write("m.py", "def g(R):\n    open('ran', 'w').close()\n    return R")
    write("s.toml", "{RS}[model]\npython = 'm.py:g'\n[cases.a]\n[cases.b]\nvariables.S.std = -1")
    assert "s.toml: cases.b.variables.S" in cli("run", "s.toml", "-o", "out", code=2).stderr
    assert snapshot(here / "out") == before and not (here / "ran").exists()


@pytest.mark.parametrize(
    "arguments", [["run", "none.toml"], ["check", "none.toml"], ["report", "none"], ["example", "none"]]
)
def test_what_is_missing_is_named(cli, arguments):
    assert "none" in cli(*arguments, code=2).stderr


def test_every_example_passes_its_check_and_is_never_overwritten(cli, here):
    for name in ("first", "pier-scour", "concrete"):
        assert name in cli("example").stdout
        cli("example", name, name)
        assert "valid" in cli("check", f"{name}/{name}.toml").stdout
    (here / "first/first.toml").write_text("mine")
    cli("example", "first", "first", code=2)
    assert (here / "first/first.toml").read_text() == "mine"


def test_distributions_lists_the_families(cli):
    assert "gumbel_min" in cli("distributions").stdout


def test_the_api_is_silent_repeatable_and_loads_what_it_saved(write, here, capfd):
    study = write("s.toml", STUDY)
    first = freetlike.run(study)
    assert list(here.iterdir()) == [study]
    freetlike.run(study, output="out", report=False)
    loaded = freetlike.load("out")
    assert loaded.cases == first.cases and loaded.sample().equals(first.sample())
    assert list(loaded.sample().columns) == ["run", "R", "S", "g"]
    assert not freetlike.run(study, seed=7).sample().equals(first.sample())
    assert capfd.readouterr() == ("", "")
