"""One job, written in every layout and shape. A job is a list of (task, worker, label)."""

import csv
import io
import json
from collections import defaultdict


def table(header, rows, **dialect):
    out = io.StringIO()
    csv.writer(out, lineterminator="\n", **dialect).writerows([header, *rows] if header else rows)
    return out.getvalue()


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def by_task(job):
    votes = defaultdict(dict)
    for task, worker, label in job:
        votes[task][worker] = label
    return votes


def by_worker(job):
    return by_task((worker, task, label) for task, worker, label in job)


def sheet(votes, prefix, corner, empty=""):
    names = sorted({name for row in votes.values() for name in row})
    rows = [[key, *(row.get(name, empty) for name in names)] for key, row in votes.items()]
    return table([corner, *(prefix + name for name in names)], rows)


def several_in_a_hit(job):
    rows = []
    for worker, answers in by_worker(job).items():
        pairs = list(answers.items())
        for start in range(0, len(pairs), 3):
            tasks, labels = zip(*[*pairs[start : start + 3], ("", ""), ("", "")][:3], strict=True)
            rows.append([f"H{len(rows)}", worker, *tasks, *labels[::-1]])
    names = [f"Input.id{n}" for n in (1, 2, 10)] + [f"Answer.q_{n}" for n in (10, 2, 1)]
    return table(["HITId", "WorkerId", *names], rows)


def numbered_workers(job):
    rows = [[task, *(cell for pair in votes.items() for cell in pair)] for task, votes in by_task(job).items()]
    width = max(map(len, rows))
    names = [f"{role}_{number}" for number in range(width // 2) for role in ("who", "says")]
    return table(["task", *names], [row + [""] * (width - len(row)) for row in rows])


def label_studio(job):
    def annotation(worker, label):
        result = {"from_name": "kind", "type": "choices", "value": {"choices": [label]}}
        return {"completed_by": {"id": worker}, "result": [result], "was_cancelled": False}

    tasks = by_task(job).items()
    return json.dumps([{"id": t, "data": {}, "annotations": [annotation(*v) for v in w.items()]} for t, w in tasks])


def responses(votes):
    return [{"user_id": worker, "value": label, "status": "submitted"} for worker, label in votes.items()]


def potato(job):
    options = sorted({label for _, _, label in job})
    rows = [[w, t, *("1" if option == label else "" for option in options)] for t, w, label in job]
    return table(["user", "instance_id", *(f"kind:::{option}" for option in options)], rows, delimiter="\t")


def each_task(record):
    return lambda job: lines(record(task, votes) for task, votes in by_task(job).items())


def each_answer(record):
    return lambda job: lines(record(*answer) for answer in job)


def with_header(*names):
    return lambda job: table(names, job)


def packed(names, form):
    return lambda job: table(names, [[task, worker, json.dumps([form(label)])] for task, worker, label in job])


LISTS = {"task": "id", "worker": "who", "label": "says"}
WRITERS = {  # the writer, and the options that its file needs
    "plain": (with_header("task", "worker", "label"), {}),
    "no header": (with_header(), {"no_header": True, "task": 1, "worker": 2, "label": 3}),
    "Mechanical Turk": (with_header("HITId", "WorkerId", "Answer.kind"), {}),
    "its forms": (packed(["HITId", "WorkerId", "Answer.taskAnswers"], lambda label: {"kind": {"label": label}}), {}),
    "several in a HIT": (several_in_a_hit, {"task": "Input.id*", "label": "Answer.q_*"}),
    "Appen": (with_header("_unit_id", "_worker_id", "kind", "kind_gold"), {}),
    "Toloka": (with_header("ASSIGNMENT:task_id", "ASSIGNMENT:worker_id", "OUTPUT:kind"), {}),
    "Zooniverse": (packed(["subject_ids", "user_name", "annotations"], lambda v: {"task": "T0", "value": v}), {}),
    "Label Studio CSV": (with_header("id", "annotator", "choice"), {}),
    "Label Studio JSON": (label_studio, {}),
    "Prodigy": (
        each_answer(lambda t, w, v: {"_input_hash": t, "_session_id": w, "accept": [v], "answer": "accept"}),
        {},
    ),
    "Argilla": (each_task(lambda t, v: {"id": t, "fields": {}, "responses": {"kind": responses(v)}}), {}),
    "Argilla 1": (each_task(lambda t, v: {"external_id": t, "kind": responses(v)}), {}),
    "Argilla flat": (each_task(lambda t, v: {"id": t, "k.responses": [*v.values()], "k.responses.users": [*v]}), {}),
    "Potato": (potato, {}),
    "Potato JSON": (each_answer(lambda t, w, v: {"user_id": w, "id": t, "label_annotations": {"k": {v: "true"}}}), {}),
    "nested": (each_task(lambda t, v: {"task": t, "by": [{"worker": w, "label": v[w]} for w in v]}), {}),
    "wide": (lambda job: sheet(by_task(job), "", "item"), {"wide": "*"}),
    "wide with marks": (lambda job: sheet(by_task(job), "", "", "NA"), {"wide": "*", "missing": "NA"}),
    "a row a worker": (lambda job: sheet(by_worker(job), "", "who"), {"wide": "*", "worker": "who"}),
    "numbered workers": (numbered_workers, {"worker": "who_*", "label": "says_*"}),
    "JSON lists": (each_task(lambda t, v: {"id": t, "who": [*v], "says": [*v.values()]}), LISTS),
    "Python lists": (
        lambda job: table(LISTS.values(), [[t, [*v], [*v.values()]] for t, v in by_task(job).items()]),
        LISTS,
    ),
    "joined": (
        lambda job: table(LISTS.values(), [[t, ";".join(v), ";".join(v.values())] for t, v in by_task(job).items()]),
        LISTS,
    ),
    "keyed": (lambda job: json.dumps(by_task(job)), {"wide": "*"}),
    "keyed votes": (
        lambda job: json.dumps({task: {"says": votes} for task, votes in by_task(job).items()}),
        {"worker": "@list", "label": "says"},
    ),
}
