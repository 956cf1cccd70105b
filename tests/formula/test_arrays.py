import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from freetlike.errors import InputError
from freetlike.formula import Array, Axis, evaluate, parse
from freetlike.formula.arrays import is_undefined, join

X = Axis("x", np.array([0.5, 1.5, 2.5]), np.ones(3))
T = Axis("t", np.array([0.0, 10.0]))
MESH = Axis("mesh", np.array([[0.0, 0], [1, 0], [0, 1], [1, 1]]))
VALUES = {
    "k": np.array([1.0, 2.0]),
    "w": Array.of_runs([np.array([0.0, 1, 2]), np.array([0.0, 2, 4, 3, 5])]),
    "P": Array.of_runs([np.array([0.0, 10, 8]), np.array([0.0, 20, 30, 10, 5])]),
    "short": Array.of_runs([np.array([1.0, 2, 3]), np.array([1.0, 2])]),
    "x": Array(X.coordinates[None], (X,)),
    "t": Array(T.coordinates[None], (T,)),
    "E": Array(np.array([[1.0, 3, 2], [4, 5, 6]]), (X,)),
    "f": Array(np.array([[1.0, 2, 3, 4], [5, 6, 7, 8]]), (MESH,)),
    "mean": np.array([7.0, 7.0]),
}


def value(text, **options):
    return evaluate(parse(text), VALUES, **options)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("max(P)", [10, 30]), ("min(k - P)", [-9, -28]), ("sum(P * k)", [18, 130]), ("mean(P) + mean", [13, 20]),
        ("at(w, argmax(P))", [1, 4]), ("argmax(E)", [1.5, 2.5]), ("interp(0.5, w, P)", [5, 5]),
        ("interp(3.5, w, P)", [math.nan, 27.5]), ("interp(-k, -w, P)", [10, 20]), ("integral(P, w)", [14, 65]),
        ("integral(E)", [6, 15]), ("integral(k * t)", [50, 100]), ("at(E, 1)", [2, 4.5]), ("at(E, 3)", [2, 6]),
        ("at(E, 3.1)", [math.nan] * 2), ("at(E, k)", [2, 5.5]), ("at(w, 3)", [math.nan, 3]), ("at(x, k)", [1, 2]),
        ("max(sum(E * t, over = x))", [60, 150]), ("sum(at(E + t, 5, over = t))", [21, 30]),
        ("sum(1 if P > 9 and w > 0 else 0)", [1, 3]), ("sum(max(P, 9))", [28, 78]), ("at(f, 0.9, 0.2)", [2, 6]),
        ("at(f, 9, 0)", [math.nan] * 2), ("sum(interp(x - 0.5, w, P))", [18, 30]), ("sum(sqrt(P - 1))", [math.nan] * 2),
        ("erf(k) + erfc(k)", [1, 1]), ("Phi_inv(Phi(k))", [1, 2]), ("Phi(k)", [0.841344746, 0.977249868]),
    ],
)  # fmt: skip
def test_array_functions(text, expected):
    assert value(text) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("P - short", "2 and 5 points"), ("interp(1, short, P)", "2 and 5 points"), ("max(k)", "given a number"),
        ("sum(E * t)", "over = t"), ("sum(E, over = t)", "runs along x"), ("P * x", "model.over"),
        ("integral(P)", r"integral\(ys, xs\)"), ("integral(f)", "mesh"), ("at(f, 1)", "2 numbers"),
        ("sqrt(E, over = x)", "Remove it"), ("sum(E, over = 2)", "name of an axis"), ("normcdf(k)", "Phi"),
    ],
)  # fmt: skip
def test_arrays_that_do_not_fit_say_why(text, words):
    with pytest.raises(InputError, match=words):
        value(text)


def test_one_run_of_unequal_arrays_need_not_stop_the_others():
    assert value("max(P - short)", strict=False) == pytest.approx([8, math.nan], nan_ok=True)


@given(st.lists(st.lists(st.floats(-9, 9), min_size=1, max_size=5) | st.none(), min_size=2, max_size=6))
def test_ragged_runs_reduce_as_each_does_alone(runs):
    parts = [np.full(1, np.nan) if run is None else Array(np.array([run])) for run in runs]
    joined = join([*parts, Array(np.ones((1, 2)))])[:-1]
    assert is_undefined(joined).tolist() == [run is None for run in runs]
    for name in ("min", "max", "sum", "mean", "argmax"):
        alone = [math.nan if run is None else getattr(np, name)(np.array(run) * 2) for run in runs]
        assert evaluate(parse(f"{name}(2 * a)"), {"a": joined}) == pytest.approx(alone, nan_ok=True)


def test_long_arrays_are_reduced_in_blocks_of_runs(monkeypatch):
    monkeypatch.setattr("freetlike.formula.reductions._POINTS_AT_ONCE", 8)
    k = np.arange(1.0, 6)
    runs = [np.arange(2.0 + i % 3) for i in range(5)]
    values = {
        "k": k,
        "x": Array.of_runs(runs),
        "y": Array.of_runs([a * x for a, x in zip(k, runs, strict=True)]),
    }
    assert evaluate(parse("interp(k / 10, x, y)"), values) == pytest.approx(k**2 / 10)
