import errno

import pytest

import freetlike

STUDY = "{RS}[sampling]\nsize = 4\nmethod = 'monte-carlo'"


def test_a_disk_that_fills_while_saving_leaves_the_old_results_whole(write, cli, here, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    run = ("run", write("s.toml", STUDY), "-o", "out", "--no-report")
    cli(*run)
    before = {path.name: path.read_bytes() for path in (here / "out").iterdir()}
    monkeypatch.setattr("os.fsync", full)
    assert "No space left" in cli(*run, "--size", 6, code=1).stderr
    assert {path.name: path.read_bytes() for path in (here / "out").iterdir()} == before


def test_a_sample_that_was_cut_short_is_named(write, here):
    freetlike.run(write("s.toml", STUDY), output="out", report=False)
    (here / "out/sample-base.csv").write_text("run,R,S\n1,2,3\n")
    with pytest.raises(freetlike.InputError, match="sample-base.csv"):
        freetlike.load("out")
