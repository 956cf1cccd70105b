"""A failure condition as a safety margin: negative where it fails."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from freetlike import formula
from freetlike.formula import Node

_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_JUST_FAILED = -1e-300  # equality, where the inequality includes it


@dataclass(frozen=True)
class _Gate:
    kind: str  # "and" or "or"
    parts: tuple[_Gate | int, ...]  # an int is the number of a comparison


class Condition:
    """Each comparison is a component. `or` takes their least margin (series), `and` their greatest (parallel)."""

    def __init__(self, text: str) -> None:
        tree = formula.parse(text)
        self.names = tree.names
        self.comparisons: list[Node] = []
        self._root = self._collect(tree, negated=False)

    def _collect(self, node: Node, negated: bool) -> _Gate | int:
        if node.kind == "not":
            return self._collect(node.operands[0], not negated)
        if node.kind != "compare":
            kind = {"and": "or", "or": "and"}[node.kind] if negated else node.kind
            return _Gate(kind, tuple(self._collect(operand, negated) for operand in node.operands))
        comparison = Node("compare", _OPPOSITE[node.text], node.operands) if negated else node
        if comparison not in self.comparisons:
            self.comparisons.append(comparison)
        return self.comparisons.index(comparison)

    def components(self, values: formula.Values, size: int) -> np.ndarray:
        """A column of margins for each comparison."""
        margins = np.empty((size, len(self.comparisons)), order="F")
        for column, comparison in zip(margins.T, self.comparisons, strict=True):
            left, right = (formula.evaluate(side, values) for side in comparison.operands)
            with np.errstate(all="ignore"):
                column[:] = right - left if comparison.text[0] == ">" else left - right
            if comparison.text in ("==", "!="):
                column[:] = np.abs(column) * (1 if comparison.text == "==" else -1)
            if comparison.text in ("<=", ">=", "=="):
                column[column == 0] = _JUST_FAILED
        return np.clip(margins, -1e300, 1e300)

    def combine(self, components: np.ndarray) -> np.ndarray:
        def margin(gate: _Gate | int) -> np.ndarray:
            if isinstance(gate, int):
                return components[:, gate]
            parts = np.array([margin(part) for part in gate.parts])
            known = (np.fmin if gate.kind == "or" else np.fmax).reduce(parts)
            settled = (known < 0) == (gate.kind == "or")  # whatever the undefined parts would say
            return np.where(settled | ~np.isnan(parts).any(axis=0), known, np.nan)

        return margin(self._root)

    def cut_sets(self, *, safe: bool = False) -> Iterator[tuple[int, ...]]:
        """Sets of components whose joint failure fails the system (or, with `safe`, whose survival saves it)."""

        def expand(gate: _Gate | int) -> Iterator[tuple[int, ...]]:
            if isinstance(gate, int):
                yield (gate,)
            elif (gate.kind == "or") != safe:
                yield from itertools.chain.from_iterable(map(expand, gate.parts))
            else:
                for choice in itertools.product(
                    *(itertools.islice(expand(part), 1000) for part in gate.parts)
                ):
                    yield tuple(sorted(set().union(*choice)))

        return expand(self._root)
