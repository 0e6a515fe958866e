import pytest

from edpfast.solving.horizon import first_guess, schur_backend


@pytest.fixture
def as_large(monkeypatch):
    """Every window is solved as a large one is: from a guess, and on threads."""
    monkeypatch.setattr(schur_backend, "_LARGE", 0)
    monkeypatch.setattr(first_guess, "_LEAST_NODES", 0)
    monkeypatch.setattr(schur_backend, "_BLOCKS_A_WAKE", 1)
