"""Typed results, and the folder that holds them."""

from freetlike.results.folder import load
from freetlike.results.records import Results

__all__ = ["Results", "load"]
