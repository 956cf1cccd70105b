import csv
import datetime
import io
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from freetlike.errors import InputError
from freetlike.tables.matrix_file import read_matrix
from freetlike.tables.measurements import read_measurements

FC = [31.2, 28.4, 30.0]
CLEAN = "id,fc\n1,31.2\n2,28.4\n3,30\n"
EUROPEAN = "id;fc\n1;31,2\n2;28,4\n3;30\n"


def read(content, column="fc", **options):
    path = Path("lab.csv")
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_measurements(path, column, **options)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def label(content):
    """A test's id. A workbook's bytes hold the time, and parallel workers must agree on ids."""
    return "workbook" if content[:2] == b"PK" else ascii(content[:30])


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "   "),
        CLEAN.replace("fc", " FC "),
        CLEAN.replace("fc", "fc [MPa]"),
        CLEAN.replace("fc", "fc(MPa)"),
        CLEAN.replace("fc", "fc / N/mm²"),
        CLEAN.replace("\n", ",\n") + ",,\n\n",
        "sep=;\n" + EUROPEAN,
        ("Zkoušky, série 2, 2024;\n;\n" + EUROPEAN).encode("cp1250"),
        "Operator;J. Novak\nTemperature;20\n\n" + EUROPEAN,
        EUROPEAN.replace("fc\n", "fc\n-;MPa\n"),
        'id,fc\n1,"31,2"\n2,"28,4"\n3,30\n',
        "fc\n31,2\n28,4\n\n30\n",
        "id,fc,note\n1,31.2,wet; cracked\n2,28.4,dry; whole\n3,30,wet; whole\n",
        "id,fc,note\n1,31.2,a|b\n2,28.4,c|d\n3,30,e\n",
        "```csv\nfc\n31.2\n28.4\n30\n```\n",
        "fc\n3.12E+01\n0.284D2\n+30.\n",
        workbook(Notes=[["nothing here"]], Tests=[["Cubes"], [], [None, "fc"], *([None, x] for x in FC)]),
        workbook(Tests=[["fc"], ["31,2"], [28.4], [" 30 "]]),
    ],
    ids=label,
)
@pytest.mark.parametrize("column", ["fc", None])
def test_an_ordinary_file_reads_as_the_clean_one_does(here, content, column):
    data = read(content, column)
    assert (data.values.tolist(), data.notes) == (FC, [])


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("pevnost – tř", "cp1250"),
        ("прочность", "cp1251"),
        ("αντοχή", "cp1253"),
        ("强度", "gbk"),
        ("強度", "cp932"),
    ],
)
def test_the_wanted_name_settles_the_code_page(here, name, page):
    assert read(EUROPEAN.replace("fc", name).encode(page), name).values.tolist() == FC


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("28.4", "<20"), "row 3, column 'fc': '<20' is a bound"),
        (CLEAN.replace("31.2", "n/a"), "row 2, column 'fc': 'n/a'"),
        (CLEAN.replace("30", "#DIV/0!"), "row 4, column 'fc': '#DIV/0!'"),
        (CLEAN.replace("28.4", "28.4 MPa"), "row 3, column 'fc': .* unit"),
        ("fc\n31.2 MPa\n28.4 MPa\n", "row 2: .* unit"),
        ("fc\nabout 31.2\n28.4\n30\n", "row 2, column 'fc': 'about 31.2'"),
        ("fc\n1,234\n2,345\n", "row 2, column 'fc': '1,234' may mean 1.234 or 1234"),
        ("id,fc\n1,31,2\n2,28,4\n", "row 2: it has 3 cells.* decimal mark"),
        ("id,fc,\n1,31,2\n2,28,4\n", "row 2: it has 3 cells.* decimal mark"),
        ('id,fc,note\n1,31.2,"a\n2,28.4,b\n3,30,c\n', "row 2: a quote"),
        ("fc\n1.5\n2\n3\n2.5\n9\n", "row 6, column 'fc': 9 is the sum"),
        ("fc\n1.5\n2\0\n3\n2.5\n", "line 3: .*NUL"),
        ("fc,31.2,28.4,30\n", "(row 1: the values of 'fc' run along the row|could each be meant)"),
        ("fc\n12%\n15%\n13\n", "row 4, column 'fc': '13' has no % sign"),
        (CLEAN.replace("28.4", "(0.5)"), "row 3, column 'fc': .*write -0.5"),
        (CLEAN.replace("28.4", "0.5-"), "row 3, column 'fc': .*write -0.5"),
        (CLEAN.replace("28.4", "28.4*"), r"row 3, column 'fc': .*Remove the \*"),
        ("fc\n", "no rows of data"),
        ("", "empty"),
        (b"\xd0\xcf\x11\xe0 and so on", "old .xls"),
        (workbook(A=[["fc"], [1], [2]])[:-200], "damaged"),
        (workbook(A=[["fc"], [1], [2]], B=[["fc"], [3], [4]]), "'A', 'B' could each be meant"),
        (workbook(A=[["fc"], [1], [datetime.date(2024, 5, 3)], [2]]), "row 3, column 'fc': .* is a date"),
        (workbook(A=[["fc"], [1], ["=2*A2"], [3]]), "row 3, column 'fc': .* no stored value"),
    ],
    ids=label,
)
@pytest.mark.parametrize("column", ["fc", None])
def test_a_doubtful_file_gets_its_name_row_and_cause(here, content, words, column):
    with pytest.raises(InputError, match=f"^lab.csv.*{words}"):
        read(content, column)


@pytest.mark.parametrize(
    ("content", "values", "words"),
    [
        (EUROPEAN + "Total;89,6\n", FC, "row 5 (Total)"),
        (EUROPEAN + "Mittelwert;29,9\nStreuung;0,05\n", FC, "row 5 (Mittelwert), 6 (Streuung)"),
        (EUROPEAN + "keskiarvo;29,87\n", [*FC, 29.87], "Row 5 does not start with a number"),
        ("id,fc\nA,31.2\nB,28.4\nC,30\nkeskiarvo,29.87\n", [*FC, 29.87], "Row 5 (29.87) equals the mean"),
        ("fc\n31.2\n28.4\n30\n\n29.9\n1.4\n", [*FC, 29.9, 1.4], "Row 6 (29.9) equals the mean"),
        (EUROPEAN.replace("2;28,4", "2;"), [31.2, 30], "empty in row 3"),
        ("id,fc,E\nA,broke,broke\nB,31.2,1\nC,28.4,2\nD,30,3\n", FC, "row 2 (A)"),
        ("id,fc,E\n,-,-\nB,31.2,1\nC,28.4,2\nD,30,3\n", FC, "row 2 (-)"),
        ('fc,E\n"1,234",0.5\n"2,345",0.25\n', [1234, 2345], "'1,234' was read as 1234"),
    ],
)
def test_nothing_is_dropped_or_guessed_in_silence(here, content, values, words):
    data = read(content)
    assert data.values.tolist() == values and words in " ".join(data.notes)


def test_a_measurement_that_happens_to_equal_the_mean_passes(here):
    assert read("fc\n31.2\n28.4\n30.1\n29.9\n").notes == []


def test_the_user_can_settle_the_decimal_mark_and_the_sheet(here):
    assert read("fc\n1,234\n2,345\n", decimal=",").values.tolist() == [1.234, 2.345]
    assert read("fc\n1,234\n2,345\n", decimal=".").values.tolist() == [1234, 2345]
    assert read(workbook(A=[["fc"], [1], [2]], B=[["fc"], [3], [4]]), sheet="b").values.tolist() == [3, 4]


def test_a_no_break_space_in_a_number_is_no_separator(here):
    assert read("Série 2\n\nE,fc\n0.5,1\u00a0000.0\n0.7,1\u00a0200.0\n").values.tolist() == [1000, 1200]


@settings(max_examples=200)
@given(
    rows=st.lists(st.lists(st.floats(-1e9, 1e9), min_size=3, max_size=3), min_size=1, max_size=4),
    width=st.integers(1, 3),
    style=st.sampled_from([",.", ",,", ";,", ";.", "\t.", "\t,"]),
    form=st.sampled_from(["{:.2f}", "{:.5e}", "{:.0f}", "{:_.1f}"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from([[], [["Essais de béton, série 2"], []]]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_any_way_of_saving_gives_the_numbers_back(
    tmp_path_factory, rows, width, style, form, encoding, newline, title, quoting
):
    names, cells = ["fc", "E", "Dichte ä"][:width], [[form.format(x) for x in row[:width]] for row in rows]
    writer = csv.writer(text := io.StringIO(), delimiter=style[0], lineterminator=newline, quoting=quoting)
    written = [[cell.replace(".", style[1]).replace("_", "\u00a0") for cell in row] for row in cells]
    writer.writerows([*title, names, *written])
    path = tmp_path_factory.getbasetemp() / "saved.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    for place, name in enumerate(names):
        assert read_measurements(path, name).values.tolist() == [float(row[place]) for row in cells]


PIECES = [
    "fc",
    "A",
    "B",
    "1",
    "0.5",
    "0,5",
    "1,234",
    "e9",
    "-",
    "%",
    "#",
    "mean",
    "MPa",
    "é",
    *',,;;\t "\n\n\n',
]


@settings(max_examples=300)
@given(st.binary(max_size=60) | st.lists(st.sampled_from(PIECES), max_size=30).map("".join).map(str.encode))
def test_any_bytes_give_numbers_or_a_message(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(content)
    for numbers in (
        lambda: read_measurements(path, "fc").values,
        lambda: read_measurements(path, None).values,
        lambda: [rho for _, _, rho in read_matrix(path, ["A", "B"])],
    ):
        try:
            assert all(abs(number) < 1e300 for number in numbers())
        except InputError as error:
            assert "any.csv" in str(error) and str(error).endswith((".", "?"))
