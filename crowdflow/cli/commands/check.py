"""`crowdflow check`."""

from crowdflow.base.errors import warn
from crowdflow.cli.console import print_table
from crowdflow.cli.options import Changes, Plugins, ScenarioName, open_scenario

EXAMPLE = "crowdflow check paper-left --set tasks.count=500"


def check(scenario: ScenarioName, changes: Changes = None, plugins: Plugins = None) -> None:
    """Validate a scenario, and show its crowd and its size without running it."""
    from crowdflow.scenario.advice import advice_on

    loaded = open_scenario(scenario, changes, plugins)
    budgets = [point.scenario.budget.answers(point.scenario.task_count()) for point in loaded.points()]
    rows = [("tasks", f"{loaded.task_count():,}", "")]
    if priors := loaded.priors():
        rows += [
            ("μ", f"{priors.mean_skill:.4g}", "the crowd's mean skill, E[2p − 1]"),
            ("σ²", f"{priors.crowd_quality:.4g}", "the crowd's quality, E[(2p − 1)²]"),
            ("ρ²", f"{priors.mean_clarity:.4g}", "the tasks' mean clarity, E[λᵢ]"),
            ("λ", f"{priors.collective_clarity:.4g}", "their collective clarity, 1 / E[1/λᵢ]"),
        ]
    elif loaded.replay:
        answers = loaded.files.recording(loaded.replay).answers
        rows.append(("recorded", f"{len(answers):,}", f"answers from {answers.workers:,} workers"))
    each = len(loaded.policies) * loaded.replications
    factors = f"{len(budgets):,} × {len(loaded.policies)} × {loaded.replications:,}"
    rows += [
        ("runs", f"{loaded.run_count():,}", f"sweep points × policies × replications = {factors}"),
        ("answers", f"{sum(budgets) * each:,}", f"at most, in all; {max(budgets):,} in the largest run"),
    ]
    print_table([loaded.name, "is valid", ""], rows, words=3)
    for warning in advice_on(loaded):
        warn(warning)
