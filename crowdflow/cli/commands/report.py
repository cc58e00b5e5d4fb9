"""`crowdflow report`"""

from crowdflow.base.errors import warn
from crowdflow.cli.options import Folder

EXAMPLE = "crowdflow report results/quick"


def report(folder: Folder) -> None:
    """Build the summary, the figures and the report again from a results folder."""
    from crowdflow.experiment.finished_runs import run_warnings
    from crowdflow.experiment.report.reporting import finding
    from crowdflow.experiment.results import load_results
    from crowdflow.experiment.store.layout import REPORT

    results = load_results(folder)
    results.save_report()
    for warning in run_warnings(results):
        warn(warning)
    print(f"{finding(results)}\n\nReport: {folder / REPORT}")
