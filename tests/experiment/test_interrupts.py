"""A real `crowdflow run`, stopped by a real signal."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from crowdflow import load_results, load_scenario, run
from crowdflow.experiment.executors import pools
from tests.builders import PLUGIN, SMALL, misbehaving, wait_until, write_scenario

POLICIES = [*SMALL["policies"], misbehaving("slow", seconds=0.05)]


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture(autouse=True)
def hears_ctrl_c():
    """A shell starts a background job with SIGINT ignored, and the command under test would inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(
    ("signal_number", "rows", "status"), [(signal.SIGINT, 0, 130), (signal.SIGINT, 3, 130), (signal.SIGKILL, 3, -9)]
)
def test_the_same_command_finishes_only_the_missing_runs(tmp_path, monkeypatch, no_report, signal_number, rows, status):
    file = write_scenario(tmp_path / "a.toml", policies=POLICIES, replications=15, keep_logs="all")
    out = tmp_path / "out"
    command = [sys.executable, "-m", "crowdflow", "run", file, "--out", out, "--jobs", "2", "--plugin", PLUGIN]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        parent = psutil.Process(process.pid)
        wait_until(lambda: (out / "runs.csv").exists() and (out / "runs.csv").read_text().count("\n") > rows)
        wait_until(lambda: len(parent.children()) > 2)
        children = parent.children(recursive=True)
        (os.killpg if signal_number == signal.SIGINT else os.kill)(process.pid, signal_number)  # as a terminal does
        assert process.wait() == status
        wait_until(lambda: not any(map(is_alive, children)))
        assert "Traceback" not in process.stderr.read()

    done = len(load_results(out).runs)
    assert rows <= done < 30
    made, execute = [], pools.execute
    monkeypatch.setattr(pools, "execute", lambda spec: made.append(spec.id) or execute(spec))
    scenario = load_scenario(file, plugins=[PLUGIN])
    run(scenario, out, jobs=1)
    assert len(made) == 30 - done
    run(scenario, tmp_path / "unbroken", jobs=1)
    assert (out / "runs.csv").read_bytes() == (tmp_path / "unbroken/runs.csv").read_bytes()
    assert len(list((out / "events").iterdir())) == 30
