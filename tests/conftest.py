import importlib.util
import os

import pytest


@pytest.fixture(params=["block", "superlu", "cholmod"])
def backend(request):
    required = os.environ.get("EDPFAST_REQUIRE_CHOLMOD")
    if request.param == "cholmod" and not required and not importlib.util.find_spec("sksparse"):
        pytest.skip("CHOLMOD is not installed: it needs SuiteSparse and the extra `cholmod`")
    return request.param


@pytest.fixture(
    params=["newton", "jarratt", "vy", "grau", "sharma", "cordero6", "hu", "cordero8"],
)
def method(request):
    return request.param
