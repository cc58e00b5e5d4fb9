"""Random jobs are read back from every layout and shape, and damaged files get a message."""

import gzip
import io
import random
from contextlib import suppress

import pandas as pd
import pytest

from crowdflow import InputError, read_answers
from crowdflow.importers.truth import read_truth
from tests.importers.writers import WRITERS

pytestmark = pytest.mark.filterwarnings("ignore::crowdflow.InputWarning")
CLASSES = [["0", "1"], ["cat", "dog", "big bird"], ["question", "answer", "label"], ["да", "нет"], ['5" tall', "a, b"]]
SPLINTERS = [*"{}[]\",;:|\t\n\r\0 *\\'", "null", "true", "[]", "{}", '"\\ud83d"', "NaN", "1e999", "é", "task", "-1"]


def random_job(rng):
    task, worker = rng.choice(["{}", "img {}.jpg", "0{}"]), rng.choice(["{}", "w{}", "Jo Ann {}"])
    classes, workers = rng.choice(CLASSES), rng.randint(1, 7)
    return [
        (task.format(number), worker.format(who), rng.choice(classes))
        for number in range(rng.randint(1, 14))
        for who in rng.sample(range(workers), rng.randint(1, workers))
    ]


def damaged(rng, content):
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(content) + 1)
        end = start + rng.choice([0, 0, 1, 2, 10, 50, len(content)])
        content = content[:start] + rng.choice([b"", rng.randbytes(1), rng.choice(SPLINTERS).encode()]) + content[end:]
    return content


def answers_in(frame):
    return sorted(frame[["task", "worker", "label"]].itertuples(index=False, name=None))


@pytest.mark.parametrize("shape", WRITERS)
def test_a_random_job_is_read_back(saved, shape, rounds=10):
    rng, (write, options) = random.Random(shape), WRITERS[shape]
    for _ in range(rounds):
        job = random_job(rng)
        assert answers_in(read_answers(saved(content := write(job)), **options)) == sorted(job), content


@pytest.mark.parametrize("shape", WRITERS)
def test_a_random_job_in_parts_is_read_back(saved, shape):
    rng, (write, options) = random.Random(shape), WRITERS[shape]
    job = [*random_job(rng), ("last", "w", "x")]
    parts = [saved(write(part), f"{number}.csv") for number, part in enumerate([job[:-1], job[-1:]])]
    assert answers_in(read_answers(parts, **options)) == sorted(job)


@pytest.mark.parametrize("shape", WRITERS)
def test_a_damaged_file_gives_answers_or_a_message(saved, shape, rounds=20):
    rng, (write, options) = random.Random(shape), WRITERS[shape]
    for _ in range(rounds):
        path = saved(damaged(rng, write(random_job(rng)).encode()))
        with suppress(InputError):
            assert read_answers(path, **rng.choice([options, options, {}])).notna()[["task", "label"]].all(axis=None)
        with suppress(InputError):
            assert read_truth(path)["task"].is_unique


def workbook(frame):
    frame.to_excel(out := io.BytesIO(), index=False)
    return out.getvalue()


@pytest.mark.parametrize("pack", [pd.DataFrame.to_parquet, workbook, lambda f: gzip.compress(f.to_csv().encode())])
def test_a_damaged_binary_file_gives_answers_or_a_message(saved, pack, rounds=40):
    rng = random.Random(1)
    whole = pack(pd.DataFrame(random_job(rng), columns=["task", "worker", "label"]))
    for _ in range(rounds):
        content = bytearray(whole)
        content[rng.randrange(len(content))] = rng.randrange(256)
        with suppress(InputError):
            assert len(read_answers(saved(bytes(content))))
