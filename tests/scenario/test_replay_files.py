"""A recording may come in parts, and in any shape that the commands read."""

import shutil
from pathlib import Path

import pytest

from crowdflow import load_scenario

CASES = Path(__file__).parents[1] / "data" / "cases"
pytestmark = pytest.mark.filterwarnings("ignore::crowdflow.InputWarning")


@pytest.fixture
def scenario(tmp_path):
    def write(replay):
        shutil.copytree(CASES, tmp_path / "data", dirs_exist_ok=True)
        rest = '[budget]\nper_task = 3\n[[policies]]\nkind = "fixed"\ninference = "majority"\n'
        (tmp_path / "job.toml").write_text(f'replications = 1\n[replay]\ntruth = "data/expected.csv"\n{replay}\n{rest}')
        return tmp_path / "job.toml"

    return write


@pytest.mark.parametrize(
    "replay",
    [
        'answers = "data/row_names.csv"\nwide = "w*"\nmissing = "NA"',
        'answers = "data/no_header.tsv"\nno_header = true\nworker = 1\ntask = 2\nlabel = 3',
    ],
)
def test_a_replay_takes_the_reading_flags(scenario, replay):
    loaded = load_scenario(scenario(replay))
    assert loaded.files.summary(loaded.replay).endswith("60 answers, 12 tasks, 9 workers, 2 classes.")


def test_a_recording_that_needs_flags_is_refused_with_their_keys(cli, scenario):
    result = cli("check", scenario('answers = "data/wide.csv"'))
    assert result.exit_code == 2 and 'in [replay]: wide = "rater_*"' in result.stderr


@pytest.mark.parametrize("answers", ['"data/parts"', '["data/parts/monday.csv", "data/parts/tuesday.csv"]'])
def test_a_results_folder_keeps_every_part_and_notices_a_change(cli, scenario, tmp_path, no_report, answers):
    path = scenario(f"answers = {answers}")
    assert cli("run", path, "--out", "out", "--jobs", 1).exit_code == 0
    with (tmp_path / "data" / "parts" / "monday.csv").open("a") as file:
        file.write("101,w99,cat\n")
    assert "has changed" in cli("run", path, "--out", "out", "--jobs", 1).stderr
    shutil.rmtree(tmp_path / "data")
    stored = load_scenario(tmp_path / "out" / "scenario.toml")
    assert len(stored.files.recording(stored.replay).answers) == 60
