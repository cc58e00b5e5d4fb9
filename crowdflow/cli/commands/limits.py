"""`crowdflow limits`: the fewest answers per task that any scheme needs."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING

from crowdflow.base.errors import InputError, warn
from crowdflow.cli.console import print_table
from crowdflow.cli.options import Changes, Json, Plugins, ScenarioName, TargetError, open_scenario

if TYPE_CHECKING:
    from crowdflow.theory.limits import Limits

EXAMPLE = "crowdflow limits paper-left --error 0.002"
_CROWD_KEYS = ("tasks", "workers.reliability", "workers.lean", "workers.copiers")


def limits(
    scenario: ScenarioName, error: TargetError, as_json: Json = False, changes: Changes = None, plugins: Plugins = None
) -> None:
    """Print the fewest answers per task that reach an error, with fixed and with adaptive assignment."""
    from crowdflow.theory.limits import fewest_answers

    loaded = open_scenario(scenario, changes, plugins)
    priors = loaded.priors()
    if priors is None:
        raise InputError(
            f"{scenario}: replay: the limits need declared tasks and workers, and a recorded crowd has none. "
            "`crowdflow fit` makes such a scenario from the answers."
        )
    found = fewest_answers(priors, error)
    if loaded.workers.assignments.bounds()[1] > 1:
        warn("workers.assignments lets a worker take several batches. The limits do not hold then: fewer may do.")
    if swept := [key for key in loaded.sweep if key.startswith(_CROWD_KEYS) and key != "tasks.count"]:
        warn(f"the sweep over {', '.join(swept)} is left out. Choose one of its values with --set.")
    if as_json:
        print(json.dumps({key: value for key, value in asdict(found).items() if value is not None}, indent=2))
    else:
        _show(found, error)


def _show(found: "Limits", error: float) -> None:
    print(f"Fewest answers per task for an error of {error:g}\n")
    rows = [["exact limit" if found.exact else "lower bound", *_cells(found.fixed_limit, found.adaptive_limit)]]
    if found.fixed_estimate is not None and found.adaptive_estimate is not None:
        rows.append(["estimate", *_cells(found.fixed_estimate, found.adaptive_estimate)])
    print_table(["", "fixed", "adaptive", "gain"], rows)
    print()
    if not found.fixed_limit:
        print("Giving every task the commoner label already reaches this error.")
    if not found.exact:
        print("The bound takes the crowd as a share E|2p − 1| of hammers, and the estimate as a share σ².")
    print("The limits assume one batch a worker. They do not hold when workers take several batches.")


def _cells(fixed: int, adaptive: float) -> list[str]:
    gain = f"{fixed / adaptive:,.1f}×" if fixed and adaptive else ""
    return [f"{fixed:,}", f"{adaptive:,.1f}" if adaptive >= 1 else f"{adaptive:.2g}", gain]
