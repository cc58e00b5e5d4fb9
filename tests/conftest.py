import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from crowdflow.base.garbage import collect_seldom

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")

# Each core already has a process of tests, and BLAS threads that spin for work slow them by a fifth.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
collect_seldom()


@pytest.fixture(scope="session")
def real_data():
    """The public answer sets, which have no licence that would let the project carry them."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public answer sets are not beside the project")
    return folder


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder. The result has exit_code, stdout and stderr."""
    from crowdflow.cli.app import app

    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)


@pytest.fixture
def no_report(monkeypatch):
    """Drawing the report takes longer than a small sweep, and has tests of its own."""
    monkeypatch.setattr("crowdflow.experiment.report.reporting.write_report", lambda results: None)
