"""From results to their finding, figures and report."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import tomli_w
from matplotlib.figure import Figure

from crowdflow import __version__
from crowdflow.analysis import finding as findings
from crowdflow.analysis import style
from crowdflow.analysis.comparison import Comparison, Point, at
from crowdflow.analysis.report import FIGURES, Page
from crowdflow.analysis.sweep_figures import MOST_LIMITS, error_across_sweep, time_and_cost
from crowdflow.base.arrays import Floats
from crowdflow.base.columns import BUDGET
from crowdflow.base.settings import BadKeyError
from crowdflow.base.writing import write_file
from crowdflow.experiment.report.run_figures import run_figures
from crowdflow.experiment.runs.specs import cell
from crowdflow.experiment.store.folder import REPORT, SCENARIO
from crowdflow.policies.plugins import PluginSettings
from crowdflow.scenario.model import Scenario
from crowdflow.theory.limits import LimitCurves, least_error

if TYPE_CHECKING:
    from crowdflow.experiment.results import Results


def finding(results: "Results") -> str:
    return findings.finding(_comparison(results))


def figures(results: "Results") -> dict[str, Figure]:
    """A log that was not kept is made again."""
    return _draw(results, _comparison(results), quick=False)[0]


def write_report(results: "Results") -> None:
    """report.html and figures/. It reads only logs that were kept and are not huge, so that it takes seconds."""
    assert results.folder is not None
    comparison, scenario, folder = _comparison(results), results.scenario, results.folder / "figures"
    drawn, notes = _draw(results, comparison, quick=True)
    pictures = {}
    for name, figure in drawn.items():
        write_file(folder / f"{name}.png", style.render(figure, "png"))
        pictures[name] = style.render(figure, "svg")
        write_file(folder / f"{name}.svg", pictures[name])
    for stale in (folder / f"{name}.{form}" for name in FIGURES.keys() - drawn for form in ("png", "svg")):
        with suppress(OSError):
            stale.unlink()
    toml = tomli_w.dumps(scenario.resolved())
    page = Page(scenario.name, comparison, pictures, notes, results.warnings, toml, _command(scenario), __version__)
    write_file(results.folder / REPORT, page.html())


def _draw(results: "Results", comparison: Comparison, quick: bool) -> tuple[dict[str, Figure], list[str]]:
    if comparison.done.empty:
        return {}, []
    drawn, notes = run_figures(results, comparison, quick)
    drawn |= {"error": error_across_sweep(comparison, _Limits(results.scenario)), **time_and_cost(comparison)}
    return {name: drawn[name] for name in FIGURES if name in drawn}, notes


def _comparison(results: "Results") -> Comparison:
    scenario, summary = results.scenario, results.summary
    focus = {key: cell(_focus(scenario, key)) for key in scenario.sweep}
    done = summary[summary["runs"] > 0]
    if focus and len(done):  # where runs failed or are still to come, the last point with the most policies
        counts = done.groupby(list(focus), sort=False)["policy"].transform("size")
        if len(at(done, focus)) < counts.max():
            focus = {key: done.loc[counts == counts.max(), key].iloc[-1] for key in focus}
    policies = [policy.name for policy in scenario.policies]
    return Comparison(results.runs, summary, policies, scenario.baseline(), focus)


def _focus(scenario: Scenario, key: str) -> Any:
    """The scenario's own value if the sweep has it, else the last. The results have no say, so none is cherry-picked.

    A budget that is given in the sweep alone shows up as its first value, which therefore does not count.
    """
    own = scenario.resolved()
    own.pop("sweep")
    for value in scenario.sweep[key][key == BUDGET :]:
        with suppress(BadKeyError):
            if scenario.point({key: value}).scenario.resolved() == own:
                return value
    return max(scenario.sweep[key]) if key == BUDGET else scenario.sweep[key][-1]


class _Limits:
    """The limits at a sweep point. Points that differ only in their timing share them."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._known: dict[object, LimitCurves] = {}

    def __call__(self, point: Point, budgets: Floats | None) -> LimitCurves | None:
        values = {
            key: next((value for value in choices if cell(value) == point.get(key)), choices[0])
            for key, choices in self._scenario.sweep.items()
        }
        scenario = self._scenario.point(values).scenario
        priors = scenario.priors()
        if priors is None or scenario.workers.model_dump()["assignments"] != 1:  # they assume one batch a worker
            return None
        if scenario.budget.target_error is not None:  # the budget is then a cap, and not what is spent
            return None
        budgets = np.array([scenario.budget.per_task]) if budgets is None else budgets
        key = (repr(scenario.tasks), repr(scenario.workers.reliability), budgets.tobytes())
        if key not in self._known and len(self._known) < MOST_LIMITS:
            self._known[key] = least_error(priors, budgets)
        return self._known.get(key)


def _command(scenario: Scenario) -> str:
    """A plugin is named by its kind, since the page is for sending on, and the path is of this machine."""
    kinds = dict.fromkeys(policy.kind for policy in scenario.policies if isinstance(policy, PluginSettings))
    command = f"crowdflow run {SCENARIO} --out again"
    needs = [f'--plugin FILE, unless the policy kind "{kind}" is installed' for kind in kinds]
    needs += [f"the file {name}, which the results folder has in inputs/" for name in scenario.file_names().values()]
    return "\n".join([command, *(f"# needs {need}" for need in needs)])
