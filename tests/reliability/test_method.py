from typing import get_args

import pytest

from freetlike.reliability.method import Method, method_named
from freetlike.study import schema


@pytest.mark.parametrize("name", get_args(schema.Method))
def test_each_name_in_the_schema_has_one_file_that_holds_its_method(name):
    assert isinstance(method_named(name), Method)
