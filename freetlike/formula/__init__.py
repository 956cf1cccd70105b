"""Formulas: parsed to a tree of arithmetic alone, and evaluated on numbers and arrays, many runs at once."""

from freetlike.formula.arrays import Array, ArrayError, Axis, Value, Values
from freetlike.formula.evaluation import evaluate
from freetlike.formula.parsing import KEYWORDS, Node, parse

__all__ = ["KEYWORDS", "Array", "ArrayError", "Axis", "Node", "Value", "Values", "evaluate", "parse"]
