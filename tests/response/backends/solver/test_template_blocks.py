import numpy as np
import pytest

from freetlike.errors import InputError
from freetlike.response.backends.solver import templates

AXES = {"E": "x", "x": "x", "Q": "year", "h": None, "mesh": ""}
VALUES = {"E": np.array([1.5, 2.5]), "x": np.array([10.0, 20.0]), "h": 3.0}


@pytest.mark.parametrize(
    ("text", "filled"),
    [
        ("a\n{{#E}}\n{{index}}, {{E:.2f}}\n{{/E}}\nb", "a\n1, 1.50\n2, 2.50\nb"),
        ("  {{#E}} \r\n{{index:3d}} {{x}} {{h}}\r\n{{/E}}", "  1 10.0 3.0\r\n  2 20.0 3.0\r\n"),
        ("E = {{#E}}{{E}},{{/E}} {{#x}}-{{/x}}\n", "E = 1.5,2.5, --\n"),
    ],
)
def test_a_block_is_repeated_for_each_point(text, filled):
    assert {field.name for field in templates.fields(text, AXES, AXES)} <= VALUES.keys()
    assert templates.fill(text, VALUES, "") == templates.fill_command(text, VALUES) == filled


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("\n{{E}}", "line 2: {{E}} has a value at each point"),
        ("{{#E}}{{Q}}{{/E}}", "runs along year, and this block along x"),
        ("{{#E}}\n{{E}}", "line 1: the block of E never ends"),
        ("{{/E}}", "closes no block"),
        ("{{#E}}{{#Q}}{{/Q}}{{/E}}", "stands inside the block of E"),
        ("{{#h}}{{/h}}", "a block needs an array, and h is none"),
        ("{{#mesh}}{{mesh}}{{/mesh}}", "Name one of its columns"),
        ("{{index}}", "Put it inside one"),
    ],
)
def test_a_block_that_cannot_be_filled_is_refused(text, words):
    with pytest.raises(InputError) as refusal:
        templates.fields(text, AXES, AXES)
    assert words in str(refusal.value)
