"""Every work that is cited by author and year stands in the bibliography."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCES = ["README.md", "docs/*.md", "freetlike/**/*.py", "benchmarks/*.py", "models/*.py", "studies/*.toml"]
CITATION = re.compile(r"([A-ZČŠŽ][^\W\dA-Z_]+)(?:'s)?( et al\.)?\s\(?((?:19|20)\d\d)(?=[);]|, [A-Z])")
ENTRIES = re.findall(r"^- (.+?) \((\d{4})\)", (ROOT / "docs/bibliography.md").read_text("utf-8"), re.M)


def unlisted(text):
    return [
        f"{name}{others} {year}"
        for name, others, year in CITATION.findall(text)
        if not any(
            year == listed and (authors.startswith(name) if others else authors.endswith(name))
            for authors, listed in ENTRIES
        )
    ]


def test_every_citation_has_an_entry():
    files = [file for pattern in SOURCES for file in ROOT.glob(pattern)]
    assert {file.name: found for file in files if (found := unlisted(file.read_text("utf-8")))} == {}


def test_a_missing_entry_is_noticed():
    text = "(Au & Beck 2001; Au & Beck 2003), Echard et al. (2011) and Owen's (1995)"
    assert unlisted(text) == ["Beck 2003", "Owen 1995"]
