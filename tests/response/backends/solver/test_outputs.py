import re
import tracemalloc

import pytest

from freetlike.response.backends.solver import output_text
from freetlike.response.backends.solver.outputs import Pattern, Unreadable


@pytest.fixture
def read(here):
    def read(expression, text, encoding="utf-8"):
        (here / "f").write_bytes(text.encode(encoding))
        return Pattern("g", "f", expression).read(here)

    return read


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[("1.5D+02", 150), ("0.25-101", 0.25e-101), ("-.5+100", -0.5e100), ("3.", 3), ("1e3", 1000)],
        *[("6.0-3", 0.006), ("-.7+10", -7e9), ("7.+2", 700), ("\N{MINUS SIGN}2e\N{MINUS SIGN}1", -0.2)],
    ],
)
def test_numbers_as_solvers_write_them(read, text, value):
    assert read(r"g = (\S+)", f"g = 0\ng = {text}\n") == value


@pytest.mark.parametrize(
    ("pattern", "text"),
    [
        *[(r"(\S+)", text) for text in ("******", "NaN", "Infinity", "1e999", "1,5", "2024-12")],
        *[(r"([\d.]+)", text) for text in ("1.5D+02", "6.0-3", "1,5", "1,234.5", "1.234,56", "-2.5")],
        *[(r"\D*([\d.]+)", text) for text in ("-2.5", "\N{MINUS SIGN}2.5")],
        *[(r".*(\d+\.\d+)", "12.5"), (r".*\b(\d+)", "1.5E+2"), (r".*\b(\d+)", "1,5"), (r"\D*(\d+)", ".5")],
        *[(r"(\d\.\d\d)", "1.234E+05"), (r"(\S+?)", "15"), (r".*([-+]\d+)", "6.0-3"), (r"(\d+)", "5.E3")],
    ],
)
def test_a_garbled_or_partial_number_is_never_read(read, pattern, text):
    with pytest.raises(Unreadable, match=re.escape(text)):
        read(f"g = {pattern}", f"g = 1\ng = {text}\n")


@pytest.mark.parametrize(
    ("pattern", "text", "value"),
    [
        (r"^.{8}(.{8})", "1.2345671234.5677.654321", 1234.567),
        (r"E\+00(\S{11})", "1.0000E+00-2.0000E+00-3.0000E+00", -2),
        (r"UY = -(\S+)", "UY = -2.5", 2.5),
        (r"^\d+,(\d+),", "17,42,5", 42),
        (r"is ([\d.]+) mm", "it is 2.5 mm, not -3 mm", 2.5),
        (r"is (\d+)", "it is 25.", 25),
        (r"load\.+(\d+)", "load.....25", 25),
    ],
)
def test_what_stands_beside_a_number_is_not_taken_for_part_of_it(read, pattern, text, value):
    assert read(pattern, text + "\n") == value


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "pattern", [r"^µ\n +(\S+)$", r"(?s)\Astart.*µ\s+(\S+)", r"start\n(?:.*\n)*µ\n +(\S+)"]
)
def test_a_match_is_found_wherever_the_windows_fall(read, monkeypatch, encoding, pattern):
    monkeypatch.setattr(output_text, "WINDOW", 64)
    monkeypatch.setattr(output_text, "OVERLAP", 24)
    for shift in range(400, 470):
        text = f"start\r\nµ\r\n 1\r\n{'x' * shift}\r\nµ\r\n -12.5E+01\r\n{'y' * 100}\r\n"
        assert read(pattern, text, encoding) == -125


def test_memory_does_not_follow_the_size_of_the_output(here, monkeypatch):
    monkeypatch.setattr(output_text, "WINDOW", 2**16)
    monkeypatch.setattr(output_text, "OVERLAP", 2**12)
    (here / "f").write_text("g = 7\n" + "filler\n" * 2**20)
    tracemalloc.start()
    value, peak = Pattern("g", "f", r"g = (\S+)").read(here), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert value == 7 and peak < 2**20
