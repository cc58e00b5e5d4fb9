"""Several answers in a row, in columns that are paired by what a `*` matches: `Input.id_2` with `Answer.pet_2`."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import product

import numpy as np

from crowdflow.base.errors import InputError, quoted, warn
from crowdflow.importers.files.cells import Cells
from crowdflow.importers.options import Reading, ReadOptions
from crowdflow.importers.platforms.layout import Layout
from crowdflow.importers.shapes.answer_cells import AnswerCells, answer_rows
from crowdflow.importers.shapes.column_kinds import is_named_like_an_id, values_of
from crowdflow.importers.shapes.named_columns import id_column, matching


def is_pattern(layout: Layout, name: str | None) -> bool:
    """A question's own name may hold a star."""
    return name is not None and "*" in name and name not in layout.table.header.names


def numbered_answers(layout: Layout, options: ReadOptions) -> AnswerCells:
    """If only the label is a pattern, each match is a task of its own within the row's task, as in `HIT7/2`."""
    table, names = layout.table, layout.table.header.names
    if not options.label or not is_pattern(layout, options.label):
        raise InputError(f"{table.path}: a pattern in --task or --worker needs one in --label, such as 'Answer.pet_*'.")
    given = {"task": options.task, "worker": options.worker}
    starred = {role: _matches(layout, names, name, role) for role, name in given.items() if name and "*" in name}
    single = {role: id_column(layout, role, name) for role, name in given.items() if role not in starred}
    ids = {*single.values(), *(column for columns in starred.values() for column in columns.values())}
    sources = layout.label_columns()
    if not sources or (_found(layout, names, options.label).keys() and not _fit_any(layout, sources, options.label)):
        sources = [c for c in _matches(layout, names, options.label, "label").values() if c not in ids]
    kept = answer_rows(layout, list(single.values()), [*ids, *sources]).kept
    asked = layout.questions(sources, kept)
    labels = _matches(layout, [question.name for question in asked], options.label, "label")
    keys = _paired(layout, starred, labels, [question.name for question in asked])

    parts: dict[str, list[Cells]] = defaultdict(list)
    origins = []
    for key in keys:
        cells = {role: table.column(starred[role][key] if role in starred else single[role]) for role in given}
        cells["label"] = asked[labels[key]].answers
        in_use = ~np.logical_and.reduce([cells[role].empty() for role in (*starred, "label")])  # a last HIT is short
        origins.append(rows := np.flatnonzero(kept & in_use))
        if not starred:
            cells["task"] = _within(cells["task"], key)
        for role, each in cells.items():
            parts[role].append(each.rows(rows))
    columns = {role: given[role] or "" if role in starred else names[single[role]] for role in given}
    task, worker, label = (Cells.end_to_end(parts[role]) for role in ("task", "worker", "label"))
    origin = np.concatenate(origins)
    found = AnswerCells(task, worker, label, origin, columns | {"label": options.label}, "worker" not in starred)
    return found.rows(np.argsort(origin, kind="stable"))


def _within(tasks: Cells, key: str) -> Cells:
    return tasks.trimmed().changed(lambda task: f"{task}/{key}", ".")


def several_task_readings(layout: Layout, questions: Sequence[str]) -> list[Reading]:
    """For each run of numbered questions, the columns numbered alike that best tell tasks apart."""
    header, readings = layout.table.header, list[Reading]()
    shown = header.starting(layout.inputs) if layout.inputs else range(len(header.names))
    inputs = numbered_groups(header.names[column] for column in shown if header.names[column] not in questions)
    for label, keys in numbered_groups(questions).items():
        firsts = {
            task: matching(layout, task.replace("*", min(keys)))[0] for task, own in inputs.items() if keys <= own
        }
        cells = layout.table.cells(firsts.values())
        ranks = {task: (len(values_of(cells[column])), is_named_like_an_id(task)) for task, column in firsts.items()}
        if ranks:
            readings.append({"task": max(ranks, key=ranks.__getitem__), "label": label})
        elif layout.inputs and len(keys) > 2:  # the HIT's tasks are packed in one input
            readings.append({"label": label})
    return readings


def numbered_groups(names: Iterable[str]) -> dict[str, set[str]]:
    """Each pattern that two or more names share but for a number, with those numbers."""
    groups: dict[str, set[str]] = defaultdict(set)
    for name in names:
        for number in re.finditer(r"\d+", name):
            groups[f"{name[: number.start()]}*{name[number.end() :]}"].add(number[0])
    return {pattern: keys for pattern, keys in groups.items() if len(keys) > 1 and pattern.count("*") == 1}


def _found(layout: Layout, names: Sequence[str], pattern: str) -> dict[str, int]:
    """The place of each name that fits, by what the stars matched. A platform's prefix may be left out."""
    spellings = [pattern, *(each for p in layout.prefixes for each in (p + pattern, pattern.removeprefix(p)))]
    escapes: list[Callable[[str], str]] = [re.escape, _escape_loosely]
    for escape, spelt in product(escapes, spellings):
        rule = re.compile("(.+?)".join(map(escape, re.split(r"\*+", spelt))), re.IGNORECASE | re.DOTALL)
        fits = [(fit, place) for place, name in enumerate(names) if (fit := rule.fullmatch(name))]
        if fits:
            return {"/".join(map(_plain_key, fit.groups())): place for fit, place in fits}
    return {}


def _escape_loosely(text: str) -> str:
    return r"[\s_]".join(map(re.escape, re.split(r"[\s_]", text)))


def _plain_key(matched: str) -> str:
    return matched.lstrip("0") or "0" if matched.isdecimal() else matched.casefold()


def _fit_any(layout: Layout, columns: list[int], pattern: str) -> bool:
    return bool(_found(layout, [layout.table.header.names[column] for column in columns], pattern))


def _matches(layout: Layout, names: Sequence[str], pattern: str, role: str) -> dict[str, int]:
    if not (found := _found(layout, names, pattern)):
        raise InputError(f"{layout.table.path}: no column fits --{role} {quoted([pattern])}. It has {quoted(names)}.")
    return found


def _paired(layout: Layout, starred: dict[str, dict[str, int]], labels: dict[str, int], names: list[str]) -> list[str]:
    keys = [key for key in labels if all(key in columns for columns in starred.values())]
    roles = " and ".join(f"--{role}" for role in starred)
    if not keys:
        raise InputError(
            f"{layout.table.path}: the * matches {quoted(labels, 3)} in --label, and "
            f"{quoted(next(iter(starred.values())), 3)} in {roles}. Give patterns in which it matches the same."
        )
    if spare := [names[place] for key, place in labels.items() if key not in keys]:
        numbers = [key for key in labels if key not in keys and key.isdecimal()]
        if numbers and any(key.isdecimal() and key not in labels for columns in starred.values() for key in columns):
            raise InputError(  # one counts from 0 and the other from 1, so every pair would be wrong
                f"{layout.table.path}: the columns of --label and {roles} are numbered differently: "
                f"{quoted(spare, 3)} has no partner. Rename them so that the numbers agree."
            )
        warn(f"{layout.table.path}: {quoted(spare, 5)} fits --label, but has no partner in {roles}, and was not read.")
    return sorted(keys, key=lambda key: key.zfill(20))
