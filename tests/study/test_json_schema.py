import json
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from freetlike.errors import InputError
from freetlike.study.json_schema import study_schema
from freetlike.study.loading import load_study

VALIDATOR = Draft7Validator(study_schema())
BASE = '[variables]\nR = { distribution = "normal", mean = 200, std = 20 }\n'


def test_the_command_prints_a_valid_schema(cli):
    printed = json.loads(cli("schema").stdout)
    Draft7Validator.check_schema(printed)
    assert printed == VALIDATOR.schema


def keys(schema):
    if isinstance(schema, list):
        for part in schema:
            yield from keys(part)
    elif isinstance(schema, dict):
        yield from schema.get("properties", {}).items()
        yield from keys([part for key, part in schema.items() if key != "else"])


def test_every_key_has_help():
    described = {key: bool(own.get("description")) for key, own in keys(VALIDATOR.schema)}
    assert {"cov", "pattern", "sweep", "cases"} <= set(described)
    assert all(own.get("description") for _, own in keys(VALIDATOR.schema))


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[2].glob("studies/*.toml")), ids=lambda p: p.stem
)
def test_the_examples_are_valid(path):
    assert list(VALIDATOR.iter_errors(tomllib.loads(path.read_text(encoding="utf-8")))) == []


@pytest.mark.parametrize(
    "text",
    [
        BASE + 'b = 2\nc = 2.5\nd = "1e3"\n"σ" = { distribution = "constant", value = 1, unit = "m" }',
        BASE
        + 'S = { distribution = "Gumbel Max", fractile = ["95%", 3], cov = "12,5 %", characteristic = "5%" }',
        BASE + 'S = { distribution = "scipy.t", parameters = { df = 3 } }',
        BASE + 'S = { distribution = "discrete", values = [0, 1], probabilities = ["25%", 0.75] }',
        BASE + 'S = { distribution = "best", data = "a.xlsx", column = "S", sheet = "B", decimal = "," }',
        BASE + '[correlation]\nmeasure = "Spearman"\npairs = [["R", "S", 0.5], ["R", "T", -1, 10]]',
        BASE + '[sampling]\nmethod = "Monte_Carlo"\nsize = 1e4\nantithetic = true',
        BASE
        + '[model]\ncommand = "a"\nfiles = "b"\noutputs.u.pattern = "(.)"\nformulas = { g = "u", h = 2 }',
        BASE + '[limit_states.a]\nfailure = "R < 1"\nmethods = "FORM"\ntarget_cov = "5%"\nsweep.b = [1, 2]',
        BASE + '[sensitivity]\nmethods = ["Sobol"]\nmax_calls = 1_000',
        BASE
        + "[cases.a]\n[cases.b]\nvariables.R.std = 3\ncorrelation.pairs = []\n[cases.c]\nvariables.R = 1",
        BASE + '[limit_states.a]\ntarget_beta = 3\n[cases.a]\nlimit_states.a.failure = "R < 1"',
        '[cases.a]\nvariables.R = { distribution = "exponential", mean = 1 }',
    ],
)
def test_what_the_loader_takes_is_valid(text):
    study = tomllib.loads(text)
    assert load_study(study).cases
    assert list(VALIDATOR.iter_errors(study)) == []


@pytest.mark.parametrize(
    "text",
    [
        "",
        "titel = 'a'\n" + BASE,
        BASE.replace("std", "sd"),
        BASE.replace("20 ", "'20%' "),
        BASE + "S = { mean = 1, std = 1 }",
        BASE + "S = true",
        BASE + "[sampling]\nsise = 10",
        BASE + "[sampling]\nsize = 1",
        BASE + "[sampling]\nsize = 10.5",
        BASE + "[sampling]\nmethod = 'latin'",
        BASE + "[correlation]\npairs = [['R', 0.5]]",
        BASE + "[limit_states.a]\ntarget_beta = 3",
        BASE + "[limit_states.a]\nfailure = 'R < 1'\nmethods = ['from']",
        BASE + "[cases.a]\nvariables.R.men = 3",
        BASE + "[cases.a.cases.b]",
    ],
)
def test_what_the_loader_refuses_is_invalid(text):
    study = tomllib.loads(text)
    with pytest.raises(InputError):
        load_study(study)
    assert not VALIDATOR.is_valid(study)


def test_a_misspelt_family_is_invalid():
    assert not VALIDATOR.is_valid(tomllib.loads(BASE.replace("normal", "normall")))
