import pytest
from pydantic import BaseModel


def _holds(opened, written, place="results"):
    """Every key that was written is a declared field with the same value. Later releases may have more."""
    if isinstance(opened, BaseModel):
        opened = {name: getattr(opened, name) for name in type(opened).model_fields}
    if isinstance(written, dict):
        for key, value in written.items():
            assert key in opened, f"{place}.{key}"
            _holds(opened[key], value, f"{place}.{key}")
    elif isinstance(written, list):
        for item, value in zip(opened, written, strict=True):
            _holds(item, value, place)
    else:
        assert opened == written, place


@pytest.fixture
def assert_holds():
    return _holds
