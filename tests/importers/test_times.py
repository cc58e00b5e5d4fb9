import pandas as pd
import pytest

from crowdflow import InputError, InputWarning, read_answers
from crowdflow.importers.arrivals import read_arrival_times

pytestmark = pytest.mark.filterwarnings("error::crowdflow.InputWarning", "ignore:.*skipped")


def submitted(saved, *cells):
    frame = pd.DataFrame({"task": range(len(cells)), "worker": "a", "label": "x", "submitted": cells})
    return read_answers(saved(frame.to_csv(index=False))).get("submitted")


@pytest.mark.parametrize(
    ("name", "started", "seconds"),
    [
        ("mturk.csv", "17:17:00", 11),
        ("appen.csv", "09:17:00", 11),
        ("zooniverse.csv", "09:17:00", 11),
        ("label_studio.csv", "09:16:59.5", 11.5),
    ],
)
def test_each_platform_tells_when_an_answer_was_given(exports, name, started, seconds):
    first = read_answers(exports / name).iloc[0]
    assert first["started"] == pd.Timestamp(f"2026-03-04 {started}Z")
    assert (first["submitted"] - first["started"]).total_seconds() == seconds


@pytest.mark.parametrize(
    "cell",
    [
        "2026-07-14T17:17:00",
        "2026-07-14T17:17:00.000000000Z",
        "2026-07-14 22:47:00+05:30",
        "2026-07-14 13:17:00 -0400",
        "2026-07-14 17:17:00 UTC",
        "Tue Jul 14 10:17:00 PDT 2026",
        "Tue Jul 14 09:17:00 PST 2026",
        "Tue Jul 14 17:17:00 GMT 2026",
        "7/14/26 17:17",
        "7/14/2026 5:17:00 PM",
        "14/07/2026 17:17:00",
        "14.07.2026 17:17",
        "Jul 14, 2026 5:17 PM",
        "1784049420",
        "1784049420000",
    ],
)
def test_a_moment_is_the_same_in_every_spelling(saved, cell):
    assert submitted(saved, cell).tolist() == [pd.Timestamp("2026-07-14 17:17Z")]


def test_the_change_to_summer_time_takes_no_hour(saved):
    times = submitted(saved, "Sun Mar 08 01:59:50 PST 2026", "Sun Mar 08 03:00:10 PDT 2026")
    assert times[1] - times[0] == pd.Timedelta(seconds=20)


def test_one_date_that_can_only_be_day_first_decides_for_all(saved):
    assert submitted(saved, "12/03/2026 09:00", "13/03/2026 09:00").dt.month.tolist() == [3, 3]


def test_dates_that_could_be_either_way_are_left_out_aloud(saved):
    with pytest.warns(InputWarning, match="day or the month first"):
        assert submitted(saved, "01/03/2026 09:00", "02/03/2026 09:00") is None


def test_a_spreadsheets_days_are_dates(saved):
    with pytest.warns(InputWarning, match="a spreadsheet's dates"):
        assert submitted(saved, "46085.3868055556", "46085.5")[0] == pd.Timestamp("2026-03-04 09:17Z")


@pytest.mark.parametrize("cell", ["soon", "17:11.0", "Tue Jul 14 17:17:00 IST 2026", "9999-12-31"])
def test_a_time_that_cannot_be_read_costs_no_answer(saved, cell):
    with pytest.warns(InputWarning, match="line 3: submitted is"):
        assert submitted(saved, "2026-03-04", cell, "2026-03-05").isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("content", "seconds"),
    [
        ("time\n30\n\n12.5\n", [12.5, 30]),
        ("Arrivals\nwho;Time\na;12,5\nb;1,250\n", [1.25, 12.5]),
        ("time\n2026-03-04T10:17:30+01:00\n2026-03-04T09:17:00.25Z\n", [0, 29.75]),
        ("time\n1784049420\n1784049480\n", [0, 60]),
        ("run,time,event,task\na,5,worker_arrived,\na,6,answer,1\n", [5]),
    ],
)
def test_arrivals_in_seconds_stay_and_timestamps_count_from_the_first(saved, content, seconds):
    assert read_arrival_times(saved(content)).tolist() == seconds


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("when\n1\n", 'no column "time"'),
        ("time\n", "no times"),
        ("time\n1\n-2\n", 'line 3: "-2"'),
        ("time\n1\nnan\n", 'line 3: "nan"'),
        ('time\n"1,250"\n', 'line 2: "1,250"'),
        ("time\n2026-03-04\n2026-03-05\n60\n", 'line 4: "60"'),
        ("time\n01/03/2026 09:00\n02/03/2026 09:00\n", "day or the month first"),
    ],
)
def test_bad_arrivals_are_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_arrival_times(saved(content))
