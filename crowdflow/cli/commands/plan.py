"""`crowdflow plan`: what it takes to reach an error."""

import json
from collections.abc import Callable
from typing import Annotated, Any

import typer

from crowdflow.base.columns import ENDS
from crowdflow.base.errors import InputError
from crowdflow.cli.console import RUNS_FAILED, note, policy_name, print_table, progress_bar
from crowdflow.cli.options import Changes, Jobs, Json, Plugins, ScenarioName, TargetError, open_scenario

EXAMPLE = "crowdflow plan everyday --error 0.01 --deadline 8h"
Row = dict[str, Any]


def plan(
    scenario: ScenarioName,
    error: TargetError,
    deadline: Annotated[
        str | None, typer.Option("--deadline", metavar="D", help="The time allowed, such as 8h or 3d.")
    ] = None,
    as_json: Json = False,
    jobs: Jobs = None,
    changes: Changes = None,
    plugins: Plugins = None,
) -> None:
    """Find each policy's smallest budget that reaches an error, with its cost and duration."""
    from crowdflow.experiment.executors.pools import open_pool
    from crowdflow.experiment.plan import planning

    seconds = None if deadline is None else _seconds(deadline)
    loaded = open_scenario(scenario, changes, plugins)
    with open_pool(jobs, isolate=True) as pool, progress_bar("Runs") as show:
        rows = planning.plan(pool, loaded, error, seconds, show)
    keys = [key for key in loaded.sweep if key in rows[0]]
    if as_json:
        print(json.dumps(rows, indent=2))
    else:
        _show(rows, keys, error, None if planning.DEADLINE in keys else seconds or loaded.budget.deadline)
    if failed := [row for row in rows if row["status"] != "ok"]:
        for row in failed:
            note(f"{_name(row, keys)}: {row['reason']}.")
        raise typer.Exit(RUNS_FAILED)


def _seconds(deadline: str) -> float:
    from crowdflow.priors.units import parse_duration

    try:
        seconds = parse_duration(deadline)
    except ValueError as error:
        raise InputError(f"--deadline: {error}") from None
    if not seconds:
        raise InputError("--deadline: must be above 0. Give a duration such as 8h.")
    return seconds


def _show(rows: list[Row], keys: list[str], error: float, deadline: float | None) -> None:
    from crowdflow.priors.units import describe_duration

    columns: dict[str, tuple[str, Callable[[float], str]]] = {
        "answers per task": ("per_task", lambda value: f"{round(value, 1):,g}"),
        "error": ("error", lambda value: f"{value:.3g}" if 0 < value < 0.001 else f"{value:.4f}"),
        "cost": ("cost", lambda value: f"{value:,.2f}"),
        "time": ("duration_s", describe_duration),
    }
    if not any(row["cost"] for row in rows):
        del columns["cost"]
    within = f" within {describe_duration(deadline)}" if deadline else ""
    print(f"The smallest budget for a mean error of {error:g}{within}, with 95% intervals\n")
    cells = [[_name(row, keys), _verdict(row), *(_cell(row, *form) for form in columns.values())] for row in rows]
    print_table(["policy", "reached", *columns], cells, words=2)
    missed = [row for row in rows if _verdict(row) == "no"]
    if missed:
        print("\nWhere it is not reached, the row shows the budget that comes nearest.")
    for row in missed:
        print(f"{_name(row, keys)} cannot reach it: {row['reason']}.")


def _name(row: Row, keys: list[str]) -> str:
    from crowdflow.scenario.keys import inline

    return ", ".join([policy_name(row), *(f"{key} = {inline(row[key])}" for key in keys)])


def _verdict(row: Row) -> str:
    return "yes" if row["reached"] else "no" if row["status"] == "ok" else "failed"


def _cell(row: Row, name: str, spell: Callable[[float], str]) -> str:
    mean, low, high = ("-" if row[name + end] is None else spell(row[name + end]) for end in ENDS)
    return mean if low == high else f"{mean} ({low}, {high})"
