from openpyxl import load_workbook

from freetlike.report import workbook


def records(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_numbers_are_numbers_and_text_is_no_formula(make, tmp_path):
    case = make.full()
    case["variables"]["B"] |= {"description": "=1+1", "unit": "#N/A", "note": "bell\x07"}
    names = ["=a/b:" + "c" * 40 + end for end in "12"]
    workbook.write_workbook(make.folder(tmp_path, dict.fromkeys(names, case)))
    book = load_workbook(tmp_path / "results.xlsx")
    summary = records(book["Summary"])[0]
    assert (summary["case"], summary["pf"], summary["reliable"]) == (names[0], 1.426e-3, True)
    assert summary["verdict"] == "not met"
    variable = records(book["Variables"])[1]
    assert (variable["description"], variable["unit"], variable["note"]) == ("=1+1", "#N/A", "bell\\x07")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= set("snb")
    assert [row["reliable"] for row in records(book["Curves"])[4:7]] == [True, False, False]
    assert records(book["Correlation"])[0]["target"] == 0.5
    assert records(book["Warnings"])[0]["code"] == "failed-runs"
    assert records(book["Sensitivities"])[2]["within noise"] is True
    assert max(map(len, book.sheetnames)) <= 31
    for title in book.sheetnames[-2:]:
        runs = records(book[title])
        assert len(runs) == 40 and runs[0]["Y"] is None and abs(runs[5]["Y"] - case["table"]["Y"][5]) < 1e-13


def test_a_sample_too_long_for_one_sheet_goes_on_in_the_next(make, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "EXCEL_ROWS", 31)
    workbook.write_workbook(make.folder(tmp_path, make.case(outputs=())))
    book = load_workbook(tmp_path / "results.xlsx")
    assert [row["run"] for title in ("Sample", "Sample (2)") for row in records(book[title])] == [
        *range(1, 41)
    ]


def test_an_infinite_response_is_told_from_a_failed_run(make, tmp_path):
    case = make.case()
    case["table"]["Y"][:3] = [float("inf"), -float("inf"), float("nan")]
    workbook.write_workbook(make.folder(tmp_path, case))
    runs = records(load_workbook(tmp_path / "results.xlsx")["Sample"])
    assert [run["Y"] for run in runs[:3]] == ["inf", "-inf", None]
