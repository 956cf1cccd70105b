import pytest


@pytest.fixture
def slow(write):
    """A study of a Python function that is called a run at a time."""

    def slow(variables, body, size=64, **more):
        write("model.py", f"from math import *\ndef Y({', '.join(variables)}):\n    return {body}\n")
        return {"variables": variables, "model": {"python": "model.py:Y"}, "sampling": {"size": size}, **more}

    return slow
