"""A study from start to finish. Only this package knows the order of the parts."""

from freetlike.pipeline.study import run

__all__ = ["run"]
