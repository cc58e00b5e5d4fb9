"""Where `budget.deadline` stops a run."""

from crowdflow.events.schema import Reason
from crowdflow.simulation.clock import DEADLINE_PASSES, Clock, Process
from crowdflow.simulation.requester import Requester


def stop_at_deadline(clock: Clock, requester: Requester, deadline: float) -> Process:
    """Work that is submitted at the deadline still counts. What is out after it expires unpaid."""
    yield clock.after(deadline, DEADLINE_PASSES)
    requester.stop(Reason.deadline)
