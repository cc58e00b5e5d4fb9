"""When a run is getting nowhere, and stops as `stalled`."""

from dataclasses import dataclass

# Each is far beyond what bad luck gives a job that can finish, and is reached within seconds by one that cannot.
LOST_IN_A_ROW = 1000  # assignments
FEW_LOST, MANY_ARRIVALS = 20, 100_000  # for jobs so small that most arrivals get no assignment to lose
REFUSED_IN_A_ROW = 20_000
IDLE_ARRIVALS = 1_000_000


@dataclass(slots=True)
class StallWatch:
    """Each count runs from the last sign of progress."""

    arrivals: int = 0
    lost: int = 0  # assignments that came back unanswered
    refused: int = 0  # offers that the policy turned down while no work was out
    promising: int = 0  # assignments now out that will be submitted

    def note_submission(self) -> None:
        self.arrivals = self.lost = self.refused = 0
        self.promising -= 1

    def stalls_at_an_arrival(self) -> bool:
        self.arrivals += 1
        if self.arrivals >= IDLE_ARRIVALS or self.refused >= REFUSED_IN_A_ROW:
            return True
        return not self.promising and self.lost >= (FEW_LOST if self.arrivals >= MANY_ARRIVALS else LOST_IN_A_ROW)
