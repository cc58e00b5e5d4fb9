"""A whole job on a real Label Studio server, on loopback: `make test-live`.

The test plays the accounts in turn, and only once a wave is fully ordered, so that every run goes the same way.
"""

import itertools
import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import pytest

import crowdflow
from crowdflow.policies.waves.schedule import Schedule

pytestmark = pytest.mark.real_server

TASKS, ACCOUNTS, PER_TASK = 70, 7, 3
CLASSES = np.array(["cat", "dog"])
OWNER_TOKEN, PASSWORD = "0123456789abcdef0123456789abcdef01234567", "only-for-this-test-1"
CONFIG = """<View><Text name="text" value="$text"/>
<Choices name="pet" toName="text"><Choice value="cat"/><Choice value="dog"/></Choices></View>"""
OFFLINE = {
    "COLLECT_ANALYTICS": "false",
    "LATEST_VERSION_CHECK": "false",
    "SENTRY_DSN": "",
    "FRONTEND_SENTRY_DSN": "",
    "FEATURE_FLAGS_OFFLINE": "true",
}


def recording():
    """Invented answers, tasks × accounts, and the truth. Each pair of accounts is wrong together on two tasks."""
    rng = np.random.default_rng(0)
    truth, wrong = rng.integers(2, size=TASKS), np.zeros((TASKS, ACCOUNTS), int)
    for task, pair in zip(rng.permutation(TASKS), 2 * list(itertools.combinations(range(ACCOUNTS), 2)), strict=False):
        wrong[task, pair] = 1
    return CLASSES[truth[:, None] ^ wrong], CLASSES[truth]


def even_error(recorded, truth):
    """Of the same budget spread evenly, over many draws of who answers what."""
    rng, task, errors = np.random.default_rng(0), np.repeat(np.arange(TASKS), PER_TASK), []
    for _ in range(40):
        worker = rng.permuted(np.tile(np.arange(ACCOUNTS), (TASKS, 1)), axis=1)[:, :PER_TASK].ravel()
        labels = crowdflow.infer(pd.DataFrame({"task": task, "worker": worker, "label": recorded[task, worker]}))
        errors.append(np.mean(labels["label"] != truth))
    return np.mean(errors)


def wait_for(condition, process, log, pause=0.5):
    """The limit only keeps a broken test from hanging."""
    end = time.monotonic() + 600
    while not condition():
        assert process.poll() is None and time.monotonic() < end, log.read_text()[-3000:]
        time.sleep(pause)


class Studio:
    def __init__(self, folder):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url, self.folder, self.log = f"http://127.0.0.1:{self.port}", folder, folder / "server.log"

    def start(self):
        command = [os.environ["LABEL_STUDIO"], "start", "--no-browser", "--internal-host", "127.0.0.1"]
        command += ["--port", str(self.port), "--data-dir", str(self.folder / "data"), "--enable-legacy-api-token"]
        command += ["--username", "owner@example.com", "--password", PASSWORD, "--user-token", OWNER_TOKEN]
        environment = os.environ | OFFLINE | {"XDG_CONFIG_HOME": str(self.folder), "XDG_DATA_HOME": str(self.folder)}
        with self.log.open("a") as log:
            self.process = subprocess.Popen(command, env=environment, cwd=self.folder, stdout=log, stderr=log)
        wait_for(self._is_up, self.process, self.log)

    def stop(self):
        self.process.kill()
        self.process.wait()

    def _is_up(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def call(self, token, method, path, **content):
        headers = {"Authorization": f"Token {token}"}
        for _ in range(5):  # SQLite refuses a second writer
            reply = httpx.request(method, self.url + path, headers=headers, timeout=120, trust_env=False, **content)
            if not reply.is_server_error:
                break
        return None if reply.status_code == 404 else reply.raise_for_status().json()

    def sign_up(self, name):
        with httpx.Client(base_url=self.url, timeout=120, trust_env=False) as browser:
            browser.get("/user/signup/")
            form = {"email": f"{name}@example.com", "password": PASSWORD}
            browser.post("/user/signup/", data=form | {"csrfmiddlewaretoken": browser.cookies["csrftoken"]})
            return browser.get("/api/current-user/token").raise_for_status().json()["token"]


class Project:
    def __init__(self, studio, recorded):
        self.studio, self.recorded = studio, recorded
        self.id = studio.call(OWNER_TOKEN, "POST", "/api/projects/", json={"title": "pets", "label_config": CONFIG})[
            "id"
        ]
        items = [{"text": f"pet {row}", "row": row} for row in range(TASKS)]
        studio.call(OWNER_TOKEN, "POST", f"/api/projects/{self.id}/import", json=items)
        self.tokens = [studio.sign_up(f"account{number}") for number in range(ACCOUNTS)]
        self.turns, self.handed_in = itertools.cycle(range(ACCOUNTS)), []

    def tasks(self):
        query = {"project": self.id, "fields": "all", "page_size": TASKS}
        return self.studio.call(OWNER_TOKEN, "GET", "/api/tasks/", params=query)["tasks"]

    def ordered(self):
        return sum(task["overlap"] for task in self.tasks())

    def work(self, answers, skip=False):
        """The accounts in turn ask for their next task, until so many have been handed in."""
        for _ in range(answers):
            for account in itertools.islice(self.turns, ACCOUNTS):
                if task := self.studio.call(self.tokens[account], "GET", f"/api/projects/{self.id}/next/"):
                    break
            assert task, "no account is offered a task, though answers are ordered"
            choice = {"choices": [str(self.recorded[task["data"]["row"], account])]}
            result = [] if skip else [{"from_name": "pet", "to_name": "text", "type": "choices", "value": choice}]
            form = {"result": result, "was_cancelled": skip, "lead_time": 0.2 + account / 50}
            path = f"/api/tasks/{task['id']}/annotations/"
            self.handed_in.append((self.studio.call(self.tokens[account], "POST", path, json=form)["id"], result))


@pytest.fixture
def studio(tmp_path):
    studio = Studio(tmp_path)
    try:
        studio.start()
        yield studio
    finally:
        studio.stop()


@pytest.fixture
def start_live(tmp_path):
    processes = []

    def start(project, token, *flags):
        command = [sys.executable, "-m", "crowdflow", "live", "label-studio", "--url", project.studio.url]
        command += ["--project", str(project.id), "--per-task", str(PER_TASK), "--quorum", "1", "--poll", "3s", *flags]
        with (tmp_path / "live.log").open("a") as log:
            environment = os.environ | {"LABEL_STUDIO_API_KEY": token}
            processes.append(subprocess.Popen(command, env=environment, cwd=tmp_path, stdout=log, stderr=log))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


def test_a_job_outlives_a_kill_and_a_restart_and_beats_an_even_overlap(studio, start_live, cli):
    recorded, truth = recording()
    project, log, ends = Project(studio, recorded), Path("live.log"), Schedule(TASKS, TASKS * PER_TASK).ends()
    personal_token = studio.call(OWNER_TOKEN, "POST", "/api/token/")["token"]

    untouched = project.tasks()
    assert start_live(project, OWNER_TOKEN, "--dry-run").wait() == 0, log.read_text()
    assert project.tasks() == untouched

    live = start_live(project, OWNER_TOKEN)
    wait_for(lambda: studio.log.read_text().count('"PATCH ') >= 10, live, log, pause=0.02)
    live.kill()
    live.wait()
    assert TASKS < project.ordered() < ends[0]

    live = start_live(project, personal_token)
    for end, size in zip(ends, np.diff(ends, prepend=0), strict=True):
        wait_for(lambda end=end: project.ordered() == end, live, log, pause=2)
        if end == ends[0]:
            project.work(1, skip=True)
        if end == ends[1]:
            studio.stop()
            wait_for(lambda: "Trying again" in log.read_text(), live, log)
            studio.start()
        project.work(size)
    assert live.wait(600) == 0, log.read_text()

    tasks, folder = project.tasks(), Path("results", f"label-studio-{project.id}")
    kept = sorted((each["id"], each["result"]) for task in tasks for each in task["annotations"])
    assert kept == project.handed_in
    assert sum(bool(result) for _, result in kept) == TASKS * PER_TASK
    assert all(task["is_labeled"] for task in tasks)
    labels = pd.read_csv(folder / "labels.csv")
    error, even = np.mean(labels["label"] != truth), even_error(recorded, truth)
    print(f"error {error:.1%}, against {even:.1%} with an even overlap")
    assert error < even

    Path("export.json").write_text(json.dumps(studio.call(OWNER_TOKEN, "GET", f"/api/projects/{project.id}/export")))
    assert cli("infer", "export.json").stdout == (folder / "labels.csv").read_text()
    assert cli("infer", folder / "events.parquet").exit_code == 0
    written = log.read_bytes() + b"".join(path.read_bytes() for path in folder.iterdir())
    assert OWNER_TOKEN.encode() not in written and personal_token.encode() not in written
