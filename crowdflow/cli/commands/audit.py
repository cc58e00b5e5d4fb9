"""crowdflow audit"""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from crowdflow.base.errors import InputError, quoted
from crowdflow.base.writing import refuse_to_overwrite, write_file
from crowdflow.cli.answer_options import reads_answers, refuse_same_file
from crowdflow.cli.console import note
from crowdflow.cli.gold_options import Gold, IgnoreExportGold, about, read_job
from crowdflow.cli.options import Force, Json
from crowdflow.importers.job_files import JobFiles

if TYPE_CHECKING:
    from crowdflow.labels.audit.auditing import Audit

EXAMPLE = "crowdflow audit batch_results.csv --count 100 --out sheet.csv"
_METHOD = "Whose labels to audit, as in infer.  [default: auto, or the sheet's]"


@reads_answers
def audit(
    files: JobFiles,
    count: Annotated[int | None, typer.Option("--count", metavar="N", help="Draw N tasks for an expert.")] = None,
    seed: Annotated[int | None, typer.Option("--seed", metavar="S", help="Which draw.  [default: 0]")] = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="SHEET", help="Write the sheet here, not to standard output.")
    ] = None,
    checked: Annotated[
        Path | None, typer.Option("--checked", metavar="SHEET", help="Measure the error from the filled-in sheet.")
    ] = None,
    as_json: Json = False,
    method: Annotated[str | None, typer.Option("--method", metavar="M", help=_METHOD)] = None,
    gold: Gold = None,
    ignore_export_gold: IgnoreExportGold = False,
    force: Force = False,
) -> None:
    """Measure the error of the labels from a small checked sample."""
    from crowdflow.inference.methods import known_method

    method = method and known_method(method)
    if checked is not None:
        if (count, seed, out) != (None, None, None):
            raise InputError("--count, --seed and --out draw a sheet, and --checked reads one. Do one at a time.")
        found = _measure(files, checked, method, gold, ignore_export_gold)
        print(json.dumps(asdict(found), indent=2) if as_json else _in_words(found))
        return
    if count is None:
        raise InputError("give --count N --out SHEET to draw a sheet, or --checked SHEET once it is filled in.")
    if count < 1 or (seed or 0) < 0:
        raise InputError("--count must be 1 or more." if count < 1 else "--seed must be 0 or more.")
    if as_json:
        raise InputError("--json goes with --checked. The sheet is a CSV file.")
    if out:
        refuse_same_file(out, *files.paths, gold)
        refuse_to_overwrite(out, force)
    _draw(files, count, seed or 0, out, method or "auto", gold, ignore_export_gold)


def _draw(
    files: JobFiles, count: int, seed: int, out: Path | None, method: str, gold: Path | None, ignore_export_gold: bool
) -> None:
    from crowdflow.base.spreadsheets import to_csv
    from crowdflow.labels.audit.auditing import draw_sheet
    from crowdflow.labels.labelling import Labelling

    answers, known = read_job(files, gold, ignore_export_gold)
    with about(files):
        sheet = draw_sheet(Labelling.of(answers, known, method), count, seed)
    if out:
        write_file(out, to_csv(sheet))
        note(f"Wrote {len(sheet):,} of the {answers.table.tasks:,} tasks to {out}.")
    else:
        sys.stdout.write(to_csv(sheet))
    note(
        f'Have an expert fill in "label" from the top ({quoted(map(str, known.classes), 10)}), '
        "then give the sheet as --checked, with these same answers."
    )


def _measure(files: JobFiles, path: Path, method: str | None, gold: Path | None, ignore_export_gold: bool) -> "Audit":
    from crowdflow.labels.audit.auditing import measure
    from crowdflow.labels.audit.sheet import Sheet
    from crowdflow.labels.labelling import Labelling

    sheet = Sheet.read(path, files.encoding)
    answers, known = read_job(files, gold, ignore_export_gold)
    with about(path):
        sheet.stamp.verify(answers, known)
    with about(files):
        labelling = Labelling.of(answers, known, method or sheet.stamp.method)
    with about(path):
        return measure(labelling, sheet)


def _in_words(found: "Audit") -> str:
    return (
        f"error {found.error:.1%} (95% interval {found.error_low:.1%} to {found.error_high:.1%}): about "
        f"{found.error * found.tasks:,.0f} of the {found.tasks:,} labels of {found.method} are wrong.\n"
        f"The expert differs on {found.wrong:,} of the {found.checked:,} tasks checked, where doubtful ones are drawn "
        f"more often. The labels' own confidence predicted {found.predicted_error:.1%}."
    )
