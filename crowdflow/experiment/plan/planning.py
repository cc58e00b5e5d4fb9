"""For each policy, the smallest budget that reaches an error, with its cost and duration."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import pandas as pd

from crowdflow.analysis.summary import summarise
from crowdflow.base.columns import BUDGET, ENDS
from crowdflow.base.errors import InputError, warn
from crowdflow.crowd.recorded import Recording
from crowdflow.experiment.executors.pools import Pool
from crowdflow.experiment.plan.budget_search import BudgetSearch, Score
from crowdflow.experiment.runs.specs import RunSpec
from crowdflow.policies.settings import PolicySettings
from crowdflow.scenario.model import MOST_ANSWERS, Point, Scenario

Row = dict[str, Any]
DEADLINE, TARGET = "budget.deadline", "budget.target_error"
FIGURES = ("per_task", "error", "answers", "cost", "duration_s")
# Unless the scenario's own budget is larger, the search ends at this many answers a run, kept within these per task.
LARGEST_RUN, CEILINGS = 5_000_000, (50, 10_000)
FEW_WRONG = 10  # labels, over all replications
OBSTACLES = {
    "deadline": "the deadline comes first",
    "all_labelled": "it stops every task by its own rule, and leaves the rest of the budget",
    "no_more_answers": "the recording runs out of answers",
    "no_more_workers": "the workers run out",
    "stalled": "its runs stall",
}


def plan(
    pool: Pool,
    scenario: Scenario,
    error: float,
    deadline: float | None = None,
    show: Callable[[int, int | None], None] = lambda done, total: None,
) -> list[Row]:
    """A row for each policy, at each point of the sweep but for its budgets. `show` gets the runs done so far."""
    if not 0 < error < 0.5:
        raise InputError(f"--error must be above 0 and below 0.5, which a coin reaches, not {error:g}. 1% is 0.01.")
    if scenario.budget.target_error is not None or TARGET in scenario.sweep:
        warn(f"{TARGET} is left out, since it would stop a run before its budget is spent.")
    budget = max([scenario.budget.per_task, *scenario.sweep.get(BUDGET, [])])
    scenario = scenario.changed({BUDGET: budget, TARGET: None} | ({} if deadline is None else {DEADLINE: deadline}))
    plans = [PolicyPlan(point, policy, error) for point in scenario.points() for policy in point.scenario.policies]
    if (labels := min(each.labels for each in plans)) * error < FEW_WRONG:
        warn(
            f"{labels:,} labels in all are too few to measure an error of {error:g} well. "
            f"Use --set replications={math.ceil(min(scenario.replications * FEW_WRONG / labels / error, 1e6))} or more."
        )
    done = count(1)
    # All searches take each step together, which keeps every core busy.
    while steps := {spec.id: (each, spec) for place, each in enumerate(plans) for spec in each.next_runs(place)}:
        rows = {}
        for outcome in pool(spec for _, spec in steps.values()):
            rows[outcome.id] = outcome.row
            show(next(done), None)
        for run, (each, spec) in steps.items():
            each.record(spec, rows[run])
    return [each.row() for each in plans]


class PolicyPlan:
    """One policy's search. Every budget meets the same crowds, so neighbouring budgets differ by little noise."""

    def __init__(self, point: Point, policy: PolicySettings, error: float) -> None:
        self._values, self._scenario, self._policy = point.values, point.scenario, policy
        tasks, own = self._scenario.task_count(), self._scenario.budget.per_task
        ceiling = min(max(LARGEST_RUN // tasks, CEILINGS[0]), CEILINGS[1], MOST_ANSWERS // tasks)
        self._search = BudgetSearch(error, self._scenario.replications, float(max(ceiling, own)), own)
        self._runs: dict[float, list[Row]] = {}
        self._failure: str | None = None
        self.labels = _tasks_with_truth(self._scenario) * self._scenario.replications

    def next_runs(self, place: int) -> Iterator[RunSpec]:
        if self._failure is None and (request := self._search.next_request()):
            world = self._scenario.changed({BUDGET: request.per_task}).world()
            yield from (RunSpec(f"{place}_r{number}", world, self._policy, number) for number in request.replications)

    def record(self, spec: RunSpec, run: Row) -> None:
        per_task = spec.world.budget.per_task
        if run["status"] != "ok":  # a mean over the runs that survived would flatter the policy
            where = f"{BUDGET} = {per_task:g}, replication {spec.replication}"
            self._failure = self._failure or f"a run failed ({where}): {run['failure'].rstrip('.')}"
            return
        self._runs.setdefault(per_task, []).append(run | {"replication": spec.replication})
        self._search.record(per_task, Score(run["error"], run["answers"]))

    def row(self) -> Row:
        """Where the error is not reached, the figures are those of the budget that comes nearest."""
        figures: dict[str, float] = {}
        reason = self._failure
        if reason is None and (enough := self._search.enough()):
            figures = self._with_doubt_about_the_budget(self._summary(enough))
            if self.labels * self._search.target < 1:
                reason = f"no label was wrong, but {self.labels:,} labels cannot show so low an error"
        elif reason is None:
            figures, reason = self._summary(self._search.nearest()), self._obstacle()
        known = {key: value for key, value in figures.items() if not math.isnan(value)}
        return {
            "policy": self._policy.name,
            **self._values,
            "reached": reason is None,
            **{name + end: known.get(name + end) for name in FIGURES for end in ENDS},
            "reason": reason,
            "status": "ok" if self._failure is None else "failed",
            "oracle": self._policy.sees_hidden_truth,
        }

    def _summary(self, per_task: float) -> dict[str, float]:
        runs = pd.DataFrame(self._runs[per_task]).assign(policy=self._policy.name, oracle=False)
        summary = summarise(runs, [], None).iloc[0]
        return {"per_task": per_task} | {name + end: float(summary[name + end]) for name in FIGURES[1:] for end in ENDS}

    def _with_doubt_about_the_budget(self, found: dict[str, float]) -> dict[str, float]:
        """The error's interval, over the slope of its logarithm, is the budget's. That widens the others in turn."""
        target, per_task = self._search.target, found["per_task"]
        anchor = self._summary(self._search.slope_anchor(per_task))
        if anchor["per_task"] == per_task:  # the least budget that is ever tried
            return found | {"per_task_low": per_task, "per_task_high": per_task}
        # Runs without a wrong label show no spread, so that of a Poisson count stands in.
        spread = found["error_high"] - found["error"] if found["error"] else 2 * math.sqrt(target / self.labels)
        doubt = min(spread / target / math.log(anchor["error"] / target), 1)  # as a share of the way from the anchor
        widened = dict(found)
        for name in ("per_task", "answers", "cost", "duration_s"):
            own = found.get(f"{name}_high", found[name]) - found[name]
            margin = math.hypot(own, doubt * (found[name] - anchor[name]))
            widened |= {f"{name}_low": max(found[name] - margin, 0.0), f"{name}_high": found[name] + margin}
        widened["duration_s_high"] = min(widened["duration_s_high"], self._scenario.budget.deadline or math.inf)
        return widened

    def _obstacle(self) -> str:
        last = max(self._runs)
        ((stop, _),) = Counter(run["stop_reason"] for run in self._runs[last]).most_common(1)
        if stop in OBSTACLES and (stop != "all_labelled" or self._search.is_saturated()):
            return OBSTACLES[stop]
        return f"no budget up to {last:,g} answers per task is enough. A larger {BUDGET} makes the search go further"


def _tasks_with_truth(scenario: Scenario) -> int:
    tasks = scenario.world().tasks
    if not isinstance(tasks, Recording):
        return tasks.count
    if not (known := int((tasks.truth >= 0).sum())):
        raise InputError("replay.truth: is missing, so no error can be measured. Give a file of true labels.")
    return known
