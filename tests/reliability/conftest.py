import pytest

UNIT = {"distribution": "normal", "mean": 0, "std": 1}


@pytest.fixture
def limit(run):
    """The limit state `g < 0` over standard normal x1, x2, ...; other keys go to the limit state."""

    def limit(g, dimension=2, seed=0, **keys):
        variables = {f"x{i + 1}": UNIT for i in range(dimension)}
        study = {"variables": variables, "model": {"formulas": {"g": g}}, "seed": seed}
        study |= {
            "sampling": {"size": 32, "control": "none"},
            "limit_states": {"a": {"failure": "g < 0", **keys}},
        }
        return run(study).limit_states["a"]

    return limit
