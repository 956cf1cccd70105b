import pytest

import freetlike
from freetlike.cli.example import copy_example

# Mean, and P(Ds > 3, 4, 4.5): closed forms for the lognormal cases, large samples for the others.
SCOUR = {
    "lognormal": (2.5632, 0.18283, 8.649e-3, 1.4204e-3),
    "lognormal-independent": (2.5659, 0.1893, 1.025e-2, 1.835e-3),
    "mixed": (2.5557, 0.1847, 8.818e-3, 1.426e-3),
    "mixed-independent": (2.5588, 0.1918, 1.028e-2, 1.779e-3),
    "normal": (2.5469, 0.1953, 4.287e-3, 2.96e-4),
    "normal-independent": (2.5507, 0.2031, 5.868e-3, 5.3e-4),
}


def test_pier_scour_shows_the_two_findings_of_the_paper(here):
    cases = freetlike.run(copy_example("pier-scour", here)[0]).cases
    pf = {name: case.limit_states["scour"].pf for name, case in cases.items()}
    for name, (mean, *truth) in SCOUR.items():
        curve = cases[name].limit_states["scour"].curve
        assert cases[name].responses["Ds"].mean == pytest.approx(mean, rel=0.003)
        assert [curve[i].pf for i in (0, 2, 3)] == pytest.approx(truth, rel=0.12)
    assert pf["normal"] < pf["mixed"] / 3
    assert all(pf[name] < pf[f"{name}-independent"] for name in ("normal", "lognormal", "mixed"))


def test_concrete_meets_the_matrix_of_the_paper(here):
    case = freetlike.run(copy_example("concrete", here)[0]).cases["base"]
    assert case.sample.correlation.rho_rms < 3e-4
    assert "copula-adjusted" in [warning.code for warning in case.warnings]
