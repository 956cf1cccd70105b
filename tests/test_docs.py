"""The manual's examples run, and its links lead somewhere."""

import re
import shutil
import tomllib
from pathlib import Path

import pytest
from scipy import integrate, stats

import freetlike

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)(?: file=(\S+))?\n(.*?)^```", re.M | re.S)


def blocks(page):
    return FENCE.findall(page.read_text(encoding="utf-8"))


EXAMPLES = [
    pytest.param(page, place, id=f"{page.stem}-{place}")
    for page in PAGES
    for place, (language, file, text) in enumerate(blocks(page))
    if not file and (language == "python" or (language == "toml" and "[variables]" in text))
]


@pytest.mark.parametrize(("page", "place"), EXAMPLES)
def test_an_example_runs(page, place, here):
    *earlier, (language, _, text) = blocks(page)[: place + 1]
    for _, file, content in earlier:
        if file:
            (here / file).write_text(content, encoding="utf-8")
    if language == "python":
        exec(text, names := {})
        assert "design" in names or names["results"].cases
        return
    if (command := re.search(r'^command = "(\w+)', text, re.M)) and not shutil.which(command[1]):
        pytest.skip(f"needs {command[1]}")
    (here / "study.toml").write_text(text, encoding="utf-8")
    for case in freetlike.run("study.toml").cases.values():
        assert {warning.code for warning in case.warnings} <= {"dependent-inputs"}


def test_the_first_study_gives_the_answer_that_its_page_states(here):
    study = tomllib.loads(blocks(ROOT / "docs" / "first-study.md")[0][2])
    strength = stats.lognorm(0.069914, scale=280 / 1.002447)
    load = stats.gumbel_r(12 - 0.577216 * 1.871272, 1.871272)
    truth = integrate.quad(lambda fy: strength.pdf(fy) * load.sf(fy * 0.429 / 4.5), 150, 450)[0]
    assert freetlike.run(study).cases["base"].limit_states["bending"].pf == pytest.approx(truth, rel=0.06)
    assert f"{truth:.1e} {stats.norm.isf(truth):.1f}" == "3.5e-04 3.4"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    text = FENCE.sub("", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
