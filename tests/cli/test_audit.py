import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

TASKS = 400


def write_job(path="job.csv", seed=0, tasks=TASKS, name="{:03}".format):
    """Three workers who are right four times in five. Even tasks are cats."""
    task, worker = np.divmod(np.arange(tasks * 3), 3)
    label = np.where((np.random.default_rng(seed).random(len(task)) < 0.8) == (task % 2 == 0), "cat", "dog")
    pd.DataFrame({"task": list(map(name, task)), "worker": worker, "label": label}).to_csv(path, index=False)
    return {name(task): ["cat", "dog"][task % 2] for task in range(tasks)}


@pytest.fixture
def drawn(cli):
    def filled_sheet(count=100, *flags, **job):
        truth = write_job(**job)
        cli("audit", "job.csv", "--count", count, "--method", "majority", "--out", "blank.csv", "--force", *flags)
        sheet = pd.read_csv("blank.csv", dtype=str)
        return sheet.assign(label=sheet["task"].map(truth))

    return filled_sheet


@pytest.fixture
def check(cli):
    def run(sheet, *flags, **saving):
        sheet.to_csv("sheet.csv", index=False, **saving)
        result = cli("audit", "job.csv", "--checked", "sheet.csv", "--json", *flags)
        return (json.loads(result.stdout) if result.exit_code == 0 else result.exit_code), result.stderr

    return run


def real_error(cli, *flags):
    cli("infer", "job.csv", "--method", "majority", "--out", "labels.csv", "--force", *flags)
    labels = pd.read_csv("labels.csv")
    return (labels["label"] != np.where(labels["task"] % 2, "dog", "cat")).mean()


def test_the_sheet_hides_the_labels_and_a_seed_draws_it_again(cli, drawn):
    sheet = drawn()
    text = Path("blank.csv").read_text()
    assert text.startswith("task,label,") and "cat" not in text and "dog" not in text
    assert sheet["task"].nunique() == 100
    assert drawn().equals(sheet) and not drawn(100, "--seed", 1)["task"].equals(sheet["task"])
    assert "--force" in cli("audit", "job.csv", "--count", 5, "--out", "blank.csv").stderr


def test_a_sheet_of_every_task_gives_the_real_error_of_the_sheets_method(cli, drawn, check):
    found, _ = check(drawn(999))
    assert found["error"] == found["error_low"] == found["error_high"] == pytest.approx(real_error(cli))
    assert (found["checked"], found["method"]) == (TASKS, "majority")
    assert cli("audit", "job.csv", "--checked", "sheet.csv").stdout.startswith(f"error {found['error']:.1%}")


def test_gold_is_never_drawn_and_counts_as_right(cli, drawn, check):
    pd.DataFrame({"task": [f"{task:03}" for task in range(0, 400, 2)], "label": "cat"}).to_csv("gold.csv", index=False)
    sheet = drawn(999, "--gold", "gold.csv")
    assert set(sheet["label"]) == {"dog"}
    assert check(sheet, "--gold", "gold.csv")[0]["error"] == pytest.approx(real_error(cli, "--gold", "gold.csv"))
    assert "other known labels (200 then, 0 now)" in check(sheet)[1]


def test_what_a_spreadsheet_does_changes_nothing(cli, drawn, check):
    sheet = drawn()
    expected = pytest.approx(check(sheet)[0])
    saved = sheet.assign(task=sheet["task"].astype(int), label=sheet["label"].str.upper() + " ", notes="seen")
    saved = pd.concat([saved, saved[:3]]).sort_values("label").rename(columns=str.title).iloc[:, ::-1]
    assert check(saved, sep=";", encoding="utf-8-sig", lineterminator="\r\n")[0] == expected
    saved.to_excel("sheet.xlsx", index=False)
    assert json.loads(cli("audit", "job.csv", "--checked", "sheet.xlsx", "--json").stdout) == expected
    apart = sheet.sort_values("task").assign(draw=sheet["draw"].to_numpy())
    found, notes = check(apart)
    assert found == expected and "sorted without" in notes


@pytest.mark.parametrize(
    ("name", "saved"),
    [(lambda n: str(10**17 + n), lambda _: "1,00E+17"), (lambda n: f"{n // 20 + 1}-{n % 20 + 1}", "{}-2026".format)],
    ids=["long numbers", "dates"],
)
def test_ids_that_a_spreadsheet_has_spoilt_are_found_by_their_draw(drawn, check, name, saved):
    sheet = drawn(name=name)
    assert check(sheet.assign(task=sheet["task"].map(saved)))[0] == pytest.approx(check(sheet)[0])


def test_half_a_sheet_gives_a_wider_interval_whether_the_rest_is_blank_or_deleted(drawn, check):
    sheet = drawn(200)
    whole, (half, notes) = check(sheet)[0], check(sheet.assign(label=sheet["label"][:100]))
    assert half["checked"] == 100 and "100 of the sheet's 200" in notes and "not skipped for being hard" in notes
    assert half == pytest.approx(check(sheet[:100])[0])
    widths = [found["error_high"] - found["error_low"] for found in (whole, half)]
    assert widths[1] / widths[0] == pytest.approx(np.sqrt(3), rel=0.2)  # (1/100 − 1/400) / (1/200 − 1/400)


def test_half_a_sheet_that_is_no_fair_half_is_pointed_out(drawn, check):
    sheet = drawn()
    ordered = sheet.sort_values("task", ignore_index=True)
    assert "sorted first" in check(ordered.assign(label=ordered["label"][:50]))[1]
    unanimous = pd.read_csv("job.csv", dtype=str).groupby("task")["label"].nunique() == 1
    assert "differ from them in doubt" in check(sheet.assign(label=sheet["label"][sheet["task"].map(unanimous)]))[1]


def test_a_label_that_nobody_gave_counts_as_wrong_aloud(drawn, check):
    sheet = drawn()
    found, notes = check(sheet.assign(label=["bird"] * 99 + ["cat"]))
    assert found["wrong"] >= 99 and 'no worker gave the label "bird"' in notes


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sheet: sheet.assign(label=""), "no task has been checked"),
        (lambda sheet: sheet[:0], "no task has been checked"),
        (lambda sheet: sheet[["task", "label"]], 'needs one column "draw"'),
        (lambda sheet: sheet.assign(draw="7"), "was changed"),
        (lambda sheet: sheet.assign(draw="t400w1000"), "was changed"),
        (lambda sheet: sheet.assign(task="x" + sheet["task"]), "not one of those drawn"),
        (lambda sheet: sheet.assign(label="yes"), "Spell them alike"),
        (lambda sheet: pd.concat([sheet, sheet.assign(label="cat")]), "twice, with different labels"),
        (lambda sheet: pd.concat([sheet, sheet.replace("_s0_", "_s1_", regex=True)]), "2 different sheets"),
    ],
)
def test_a_spoilt_sheet_gets_a_message(drawn, check, change, message):
    status, notes = check(change(drawn(20)))
    assert status == 2 and notes.splitlines()[-1].startswith("sheet.csv: ") and message in notes


@pytest.mark.parametrize(("job", "message"), [({"seed": 1}, "of another job: "), ({"tasks": 450}, "has grown since")])
def test_a_sheet_of_other_answers_is_refused_though_the_ids_match(drawn, check, job, message):
    sheet = drawn(20)
    write_job(**job)
    status, notes = check(sheet)
    assert status == 2 and message in notes


def test_the_order_of_the_answers_is_no_other_job(drawn, check):
    sheet = drawn(20)
    before = check(sheet)[0]
    pd.read_csv("job.csv", dtype=str)[::-1].to_csv("job.csv", index=False)
    assert check(sheet)[0] == before


def test_a_sheet_serves_as_gold_but_not_in_its_own_audit(cli, drawn, check):
    sheet = drawn(20)
    status, notes = check(sheet.assign(label=sheet["label"][:10]), "--gold", "sheet.csv")
    assert status == 2 and "learnt from it" in notes
    cli("infer", "job.csv", "--method", "majority", "--gold", "sheet.csv", "--out", "labels.csv")
    labels = pd.read_csv("labels.csv", dtype={"task": str})
    assert set(labels["task"][labels["confidence"] == 1]) == set(sheet["task"][:10])


@pytest.mark.parametrize(
    "flags",
    [[], ["--count", 0], ["--count", 5, "--seed", -1], ["--count", 5, "--checked", "s.csv"], ["--count", 5, "--json"]],
)
def test_flags_that_do_not_go_together_are_named(cli, flags):
    result = cli("audit", "job.csv", *flags)
    assert result.exit_code == 2 and "--" in result.stderr and "job.csv" not in result.stderr


def test_a_sheet_is_fair_as_gold_but_not_as_truth(cli, drawn):
    drawn().to_csv("sheet.csv", index=False)
    for flag, warned in (("--truth", True), ("--gold", False)):
        assert (
            "is an audit sheet" in cli("infer", "job.csv", "--method", "majority", flag, "sheet.csv").stderr
        ) == warned
