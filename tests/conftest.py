import importlib.util
import os
import signal

import pytest
from hypothesis import settings

settings.register_profile(
    "seeded", derandomize=True, max_examples=100, deadline=None, database=None
)
settings.load_profile("seeded")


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


@pytest.fixture
def ctrl_c():
    """SIGINT raises KeyboardInterrupt, even in a background job, which starts with it ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def offline():
    """PyPSA would look for a newer release of itself."""
    import pypsa

    with pypsa.option_context("general.allow_network_requests", False):
        yield


@pytest.fixture(scope="session")
def cluster():
    """Two Dask worker processes on loopback."""
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster:
        yield cluster
