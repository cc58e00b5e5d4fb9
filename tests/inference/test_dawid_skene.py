import numpy as np
import pytest

from crowdflow.inference.answers import AnswerTable
from crowdflow.inference.baselines.dawid_skene import dawid_skene


@pytest.mark.parametrize("classes", [2, 3])
def test_gold_shows_that_every_worker_has_the_buttons_shifted(classes):
    """Without gold, a crowd that always gives the next class cannot be told from one that is always right."""
    task, worker = np.divmod(np.arange(90), 3)
    truth = np.arange(30) % classes
    answers = AnswerTable.of(task, worker, (truth[task] + 1) % classes, classes)
    gold = np.where(np.arange(30) < 24, truth, -1)
    assert (dawid_skene(answers).chances.argmax(axis=1) != truth).all()
    assert (dawid_skene(answers, gold=gold).chances.argmax(axis=1) == truth).all()
