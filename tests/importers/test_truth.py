import warnings

import pandas as pd
import pytest

from crowdflow import InputError, InputWarning
from crowdflow.importers.options import ReadOptions
from crowdflow.importers.truth import align_truth, read_truth

pytestmark = pytest.mark.filterwarnings("error::crowdflow.InputWarning")


@pytest.fixture
def aligned(saved):
    def align(content, tasks=("a", "b", "c"), classes=("No", "Yes")):
        return align_truth(read_truth(saved(content)), pd.Index(tasks), pd.Index(classes)).tolist()

    return align


@pytest.mark.parametrize("header", ["task,label", "Item,Truth", "HITId,gold", "task,species"])
def test_truth_is_found_by_task_in_any_spelling_of_its_class(aligned, header):
    assert aligned(f"{header}\nc, YES\nz,no\nb,\na,no\nc,yes\n") == [0, -1, 1]


def test_a_truth_column_comes_before_a_label_column(aligned):
    assert aligned("task,label,truth\na,No,Yes\n") == [1, -1, -1]


def test_ids_that_a_spreadsheet_respelt_match_aloud_unless_that_is_ambiguous(aligned):
    with pytest.warns(InputWarning, match='"7.0" was taken for "007"'):
        assert aligned("task,label\n7.0,1.0\n8,0\n9,0\n", ("007", "08", "008", "9"), (0, 1)) == [1, -1, -1, 0]


def test_a_class_that_nobody_answered_is_pointed_out(aligned):
    with pytest.warns(InputWarning, match='true label \\("maybe"\\)'):
        assert aligned("task,label\na,maybe\nb,yes\n") == [-1, 1, -1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("task,label\nx,Yes\n", r'no task of the truth \("x"\)'),
        ("task,label\na,1\nb,0\n", r'no label of the truth \("1", "0"\).*"No", "Yes"'),
        ("task,label\na,Yes\nb,No\na,No\n", 'line 4: task "a" is "No" here, and "Yes" above'),
        ("task,label\na,\n", "no task with a label"),
        ("a,Yes\nb,No\n", "needs a header"),
    ],
)
def test_truth_that_cannot_be_used_is_refused(aligned, content, message):
    with pytest.raises(InputError, match=message):
        aligned(content)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ('{"1": "да", "2": "нет", "3": "да"}', {}),
        ('{"1": {"gold": "да"}, "2": {"gold": "нет"}, "3": {"gold": "да"}}', {}),
        ("1,да\n2,нет\n3,да\n", {}),
        ("да\nнет\nда\n", {"no_header": True, "wide": "*"}),
        ("task,label\n1,да\n2,нет\n3,да\n", {"no_header": True, "task": "2", "label": "3"}),
        ("a1,a2,truth\nx,x,да\nx,y,нет\ny,y,да\n", {"wide": "a*"}),
        (
            "photo,note,verdict\n1,,да\n2,,нет\n3,,да\n4,,NA\n",
            {"task": "photo", "label": "verdict", "missing": ("NA",)},
        ),
        ('"","x"\n1,да\n2,нет\n3,да\n'.encode("cp1251"), {"encoding": "cp1251"}),
    ],
    ids=["keyed", "keyed records", "no header", "one column", "a header of its own", "wide", "the job's names", "R"],
)
def test_truth_takes_the_shapes_of_its_job(saved, content, options):
    warnings.simplefilter("ignore", InputWarning)
    found = read_truth(saved(content), options=ReadOptions(**options))
    assert found.to_numpy().tolist() == [["1", "да"], ["2", "нет"], ["3", "да"]]
