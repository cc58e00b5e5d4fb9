import pytest


@pytest.fixture
def two_runs(monkeypatch):
    """The simulated runs that a fit is compared with take most of its time."""
    monkeypatch.setattr("crowdflow.fit.comparison.MOST_RUNS", 2)
