"""One limit state, by all of its methods, within one budget."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from freetlike.errors import InputError, Notice, listing, suggest
from freetlike.inputs.joint import JointModel
from freetlike.reliability.confirmation import confirm
from freetlike.reliability.estimate import Estimate
from freetlike.reliability.limit_state.margin import Margin, Problem
from freetlike.reliability.methods import FREE, attempt
from freetlike.reliability.sweep import DesignValue, Sweep
from freetlike.study.schema import LimitState


@dataclass(frozen=True)
class Assessment:
    estimates: dict[str, Estimate]  # the headline first
    curve: list[tuple[float, Estimate]]
    design_value: DesignValue | None
    calls: int
    notices: list[Notice]

    @property
    def headline(self) -> Estimate:
        return next(iter(self.estimates.values()))


def check_limit_state(name: str, spec: LimitState, joint: JointModel) -> None:
    for swept in spec.sweep:
        field = f"limit_states.{name}.sweep"
        if swept in joint.marginals:
            message = (
                f"'{swept}' is random, and a sweep varies a constant. Sweep a factor or an offset on it."
            )
            raise InputError(message, field)
        if swept not in joint.constants:
            hint = (
                suggest(swept, joint.constants) if joint.constants else f"Add {swept} = ... to [variables]."
            )
            raise InputError(f"'{swept}' is not a constant of the study. {hint}", field)


def assess(name: str, problem: Problem, stream: Callable[[str], np.random.Generator]) -> Assessment:
    """Methods share the budget evenly, a sweep counting threefold, and each passes on what it leaves."""
    spec, margin = problem.spec, Margin(problem)
    methods: list[str] = sorted(dict.fromkeys(spec.methods), key=lambda method: method != "auto")
    shares = {method: 0.0 if method in FREE else 1.0 for method in methods}
    if problem.swept:
        shares[methods[0]] = 3
    # Monte Carlo takes whatever it is given, so it goes last.
    order = sorted(methods, key=lambda method: (method not in ("form", "sorm"), method == "monte-carlo"))
    found: dict[str, Estimate] = {}
    curve, design_value = [], None
    for place, method in enumerate(order):
        with margin.allowance(margin.left * shares[method] / (sum(shares[m] for m in order[place:]) or 1)):
            if method != methods[0] or not problem.swept:
                found[method] = attempt(method, margin, stream(method))
                continue
            sweep, values = Sweep(problem, method, stream(method)), spec.sweep[problem.swept]
            sweep.cover(values, nominal := problem.joint.constants[problem.swept])
            curve = [(value, sweep.points[value]) for value in values]
            design_value = None if spec.target_beta is None else sweep.design_value(spec.target_beta)
            found[method] = sweep.headline(nominal)
    confirm(found, margin, stream("confirmation"))
    estimates = {method: found[method] for method in methods}
    return Assessment(
        estimates, curve, design_value, problem.calls, _notices(name, problem, estimates, curve, design_value)
    )


def _notices(
    name: str,
    problem: Problem,
    estimates: dict[str, Estimate],
    curve: list[tuple[float, Estimate]],
    design_value: DesignValue | None,
) -> list[Notice]:
    doubts = []
    headline, *others = estimates.items()
    if headline[1].doubt:
        doubts.append(f"Pf is not reliable: {headline[1].doubt}.{_hint(name, problem, headline[1])}")
    doubts += [f"the {method} estimate is not reliable: {e.doubt}." for method, e in others if e.doubt]
    if doubtful := [(value, e) for value, e in curve if e.doubt]:
        values = listing(f"{value:g}" for value, _ in doubtful)
        doubts.append(f"the curve is not reliable at {problem.swept} = {values}: {doubtful[-1][1].doubt}.")
    if design_value and design_value.doubt:
        verdict = "was not found" if design_value.value is None else "is not reliable"
        doubts.append(f"the design value of {problem.swept} {verdict}: {design_value.doubt}.")
    notices = [Notice("unreliable-estimate", f"Limit state {name}: {doubt}") for doubt in doubts]
    if any(e.undefined for e in [*estimates.values(), *(e for _, e in curve)]):
        message = "some runs have no value. They count as safe in the interval's lower end, and as failed in its upper."
        notices.append(Notice("failed-runs", f"Limit state {name}: {message}"))
    if problem.swept and problem.swept not in problem.model.sources(problem.condition.names):
        notices.append(
            Notice("unused-variable", f"Limit state {name} does not depend on {problem.swept}, its sweep.")
        )
    return notices


def _hint(name: str, problem: Problem, estimate: Estimate) -> str:
    if not problem.model.can_run:
        return " Only a larger sample can settle it."
    if problem.expensive and problem.spec.max_calls is None:
        return f" To allow runs beyond the sample, set max_calls (200, say) under [limit_states.{name}]."
    if "auto" not in problem.spec.methods:
        return ' Add "auto" to its methods.'
    if estimate.undefined:
        return " Make the model return a value there" + (
            ", or try --retry-failed." if problem.expensive else "."
        )
    return " A larger max_calls may settle it."
