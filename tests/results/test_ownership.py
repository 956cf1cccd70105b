"""Only what freetlike wrote is replaced or removed, and a folder is saved whole or not at all."""

import errno
import os
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import freetlike
from freetlike.results.ownership import OwnFiles

STUDY = "{RS}[model]\npython = 'm.py:g'\nvectorized = true\n[sampling]\nsize = 4\ncontrol = 'none'\n"
RUN = ("run", "s.toml", "-o", "out", "--no-report")


@pytest.fixture(autouse=True)
def study(write):
    write("m.py", "def g(R, S):\n    open('ran', 'w').close()\n    return R - S")
    write("s.toml", STUDY)


def visible(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*") if path.is_file()}


@pytest.mark.parametrize(
    "name", ["report.pdf", "results.xlsx", "results.json", "sample-base.csv", "s.toml", "figures"]
)
def test_a_file_in_the_way_is_refused_before_any_run(name, write, cli, here):
    write(f"out/{name}", "mine")
    assert name in cli("run", "s.toml", "-o", "out", "--xlsx", code=2).stderr
    assert visible(here / "out") == {name: b"mine"} and not (here / "ran").exists()


def test_files_that_are_not_in_the_way_stay_and_are_not_called_saved(write, cli, here):
    names = ["report.pdf", "results.xlsx", "sample-other.csv", "figures/inputs.png"]
    mine = [write(f"out/{name}", "mine") for name in names]
    cli(*RUN)
    (here / "out/.written").unlink()
    assert "report.pdf" not in cli(*RUN, "--size", 5).stdout
    assert "report.pdf" in cli("report", "out", code=2).stderr
    assert all(path.read_text() == "mine" for path in mine)


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize("name", ["sample-base.csv", "s.toml"])
def test_a_file_that_was_edited_is_the_users(name, listed, write, cli, here):
    cli(*RUN)
    if not listed:
        (here / "out/.written").unlink()
    path = here / "out" / name
    path.write_text(edited := path.read_text().replace("\n", ",7\n"))
    assert name in cli(*RUN, code=2).stderr and path.read_text() == edited


def test_a_folder_without_the_list_is_known_by_its_content(write, cli, here):
    cli("run", "s.toml", "-o", "out", "--xlsx")
    (here / "out/.written").unlink()
    assert set(OwnFiles(here / "out").names()) == set(visible(here / "out"))
    write("s.toml", STUDY + "[cases.new]")
    cli(*RUN)
    assert set(visible(here / "out")) == {"results.json", "sample-new.csv", "s.toml"}


def test_analyze_spares_the_file_that_it_reads(cli, here):
    cli(*RUN)
    before = visible(here / "out")
    refusal = cli("analyze", "s.toml", "--responses", "out/sample-base.csv", "-o", "out", code=2).stderr
    assert "would replace" in refusal and visible(here / "out") == before


def test_sample_replaces_only_a_sample_that_it_wrote(write, cli):
    cli("sample", "s.toml", "-o", "a.csv")
    cli("sample", "s.toml", "-o", "a.csv", "--seed", 3, "--size", 6)
    for text in ("run,R,S\n1,190,140\n", "\nnotes"):
        path = write("a.csv", text)
        cli("sample", "s.toml", "-o", "a.csv", code=2)
        assert path.read_text() == text


def test_fit_steps_aside_for_a_picture_of_the_users(write, cli, here):
    write("x.csv", "x\n" + "\n".join(str(10 + (7 * i) % 13 + i / 9) for i in range(20)))
    mine = write("x-fit.png", "mine")
    cli("fit", "x.csv", "-o", mine, code=2)
    for _ in range(2):
        assert "x-fit-2.png" in cli("fit", "x.csv").stdout
    assert mine.read_text() == "mine"


@pytest.mark.parametrize("name", ["results.xlsx", "sample-base.csv", "results.json"])
def test_a_file_that_is_held_open_is_named_and_nothing_is_lost(name, cli, here, monkeypatch):
    def refusing(act):
        def refuse(*paths, **options):
            if any(Path(path) == Path("out", name) for path in paths):
                raise PermissionError(errno.EACCES, "Access is denied")
            return act(*paths, **options)

        return refuse

    cli(*RUN, "--xlsx")
    before = visible(here / "out")
    with monkeypatch.context() as held:
        held.setattr(os, "replace", refusing(os.replace))
        held.setattr(os, "unlink", refusing(os.unlink))
        done = cli(*RUN, "--size", 6, code=1)
    (spare,) = here.glob("out/unsaved-*")
    assert name in done.stderr and spare.name in done.stderr and "Saved" not in done.stdout
    assert visible(here / "out") == before and len(freetlike.load(spare).sample()) == 6
    cli(*RUN, "--size", 6)


def test_a_file_that_appears_during_the_runs_is_kept_and_so_are_the_results(write, cli, here):
    write(
        "m.py", "def g(R, S):\n    with open('out/sample-base.csv', 'w') as f: f.write('mine')\n    return R"
    )
    cli(*RUN, code=1)
    assert visible(here / "out") == {"sample-base.csv": b"mine"}
    assert len(freetlike.load(next(here.glob("out/unsaved-*"))).sample()) == 4


def test_files_named_like_the_stores_are_left_alone(write, cli, here):
    write("s.toml", STUDY.replace("vectorized = true", ""))
    mine = [write(f"out/{name}", "[1, 2]") for name in (".reserve", "rescued-notes.json", "runs/run-1/log")]
    with closing(sqlite3.connect(store := here / "out/runs.sqlite")) as database:
        database.execute("CREATE TABLE notes (text)")
    before = store.read_bytes()
    assert "not a run store" in cli(*RUN, code=2).stderr and store.read_bytes() == before
    store.unlink()
    cli(*RUN)
    assert all(path.read_text() == "[1, 2]" for path in mine)
