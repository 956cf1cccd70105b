import pytest

from freetlike.errors import InputError
from freetlike.inputs.building import build_joint
from freetlike.study.loading import load_study
from freetlike.study.references import check_references

STUDY = 'title = "{}"\r\n[variables]\r\nR = {{ distribution = "LogNormal", mean = 30, cov = "20%" }}\r\n'


def understood(path):
    study = load_study(path)
    return study, build_joint(study.cases["base"], study.folder)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_notepads_unicode_encodings(here, encoding):
    (here / "s.toml").write_bytes(STUDY.format("Most přes Úhlavu").encode(encoding))
    study, joint = understood("s.toml")
    assert (study.title, joint.marginals["R"].std, joint.notices) == ("Most přes Úhlavu", 6, [])


@pytest.mark.parametrize(
    ("title", "page"),
    [("Béton armé", "cp1252"), ("Größe", "cp1252"), ("Размыв опоры", "cp1251"), ("桥墩冲刷深度分析", "gbk")],
)
def test_a_code_page_is_guessed_and_the_guess_is_shown(here, title, page):
    (here / "s.toml").write_bytes(STUDY.format(title).encode(page))
    study, joint = understood("s.toml")
    assert study.title == title and title in joint.notices[0].message


def test_one_pasted_byte_does_not_garble_the_rest(here):
    (here / "s.toml").write_bytes(STUDY.format("Béton armé ?").encode().replace(b"?", b"\xe0"))
    assert load_study("s.toml").title == "Béton armé à"


def test_greek_names_and_pasted_typography(write):
    text = '[variables]\nσ_y\u00a0= { distribution = "normal", mean = −3, cov = "12,5 %" }\n'
    _, joint = understood(write("s.toml", text + "[model.formulas]\nΔ = '2 × σ_y'"))
    assert (joint.marginals["σ_y"].mean, joint.marginals["σ_y"].std) == (-3, 0.375)


def test_invisible_characters_and_a_dash_for_a_minus(write):
    case = load_study(write("s.toml", "[variables]\n\u200bX = \u20131\n\x1a")).cases["base"]
    assert case.variables["X"].value == -1


def test_a_file_name_may_start_with_a_tilde(write):
    write("~old.csv", "fc\n1\n2\n6")
    _, joint = understood(write("s.toml", "variables.fc = { distribution = 'empirical', data = '~old.csv' }"))
    assert joint.marginals["fc"].mean == pytest.approx(3)


@pytest.mark.parametrize("path", [r"'tests\new.csv'", r'"tests\\new.csv"', '"tests/new.csv"'])
def test_either_slash_finds_a_file_beside_the_study(write, path):
    write("project/tests/new.csv", "fc\n1\n2\n6")
    _, joint = understood(
        write("project/s.toml", f"variables.fc = {{ distribution = 'empirical', data = {path} }}")
    )
    assert joint.marginals["fc"].mean == pytest.approx(3)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('X = { distribution = "normal", mean = 1, cov = 0,2 }', "line 2: 0,2 has a decimal comma"),
        ("X = 4,5", "Write 4.5"),
        ("X = 30,000", "30000 for thousands, or 30.000"),
        ("X = '30,000'", "30000 for thousands, or 30.000"),
        ("X = 30 000", "digits together"),
        ("X = 2.1*10^5", "one number"),
        ("X = { value = 30 MPa }", "unit goes in"),
        ("X = { value = 1, }", "Remove the comma"),
        ("X = { value = 1; unit = 'm' }", "Separate with commas"),
        ("X = { value: 1 }", "Write ="),
        ("f'c = 30", "only letters"),
        (r'X = { description = "shear \tau" }', r"garbles \\tau"),
        (r'X = { data = "\\server\a.csv" }', "//server/a.csv"),
        ('X = { distribution = "normal", mean = "1,5", std = 1 }', "variables.X.mean: .*1.5"),
        ('X = { distribution = "normal", mean = 1, cov = 20% }', '"20%"'),
        ('X = { distribution = "normal", mean = 1, std = "20%" }', "variables.X.std: .*write cov"),
        ("X = { distribution = “normal” }", "curly"),
        ('X = 1\n[correlation]\npairs = [["A", "B", 0,5]]', "line 4: 0,5 looks like a decimal comma"),
        (r'X = { distribution = "best", data = "tests\new.csv" }', "line 2: .*backslash.*tests/new.csv"),
        (r'X = { distribution = "best", data = "lab\upper.csv" }', "backslash"),
        ("\u00b5 = 1\n[model.formulas]\ny = '\u03bc'", "only looks like"),
    ],
)
def test_a_slip_is_explained(write, line, words):
    with pytest.raises(InputError, match=f"(?s)s.toml.*{words}"):
        study = load_study(write("s.toml", f"[variables]\n{line}"))
        with study.blame():
            check_references(study.cases["base"], [])
