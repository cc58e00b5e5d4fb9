"""The workers' processes: arriving, waiting, working and leaving."""

import math
from collections import OrderedDict
from collections.abc import Generator, Iterator

from crowdflow.crowd.answering import uniform
from crowdflow.crowd.base import Crowd
from crowdflow.crowd.streams import Streams
from crowdflow.crowd.workers import Worker, whole_draws
from crowdflow.events.log import NULL, EventLog
from crowdflow.events.schema import Event, Reason
from crowdflow.simulation.clock import PATIENCE_ENDS, ROUNDING, WORK_ENDS, WORKER_ARRIVES, Alarm, Clock, Process
from crowdflow.simulation.requester import Assignment, Requester
from crowdflow.simulation.settings import World

_ARRIVED, _SUBMITTED, _LEFT = Event.worker_arrived, Event.assignment_submitted, Event.worker_left  # slow to look up


class Visits:
    def __init__(
        self, clock: Clock, log: EventLog, world: World, crowd: Crowd, requester: Requester, streams: Streams
    ) -> None:
        self._clock, self._log, self._crowd, self._requester = clock, log, crowd, requester
        self._settings = world.workers
        self._time_limit = world.platform.time_limit or math.inf
        self._quit_chance = world.workers.abandon + world.workers.hand_back
        self._appetites = whole_draws(world.workers.assignments, streams.rng("assignments"))
        self._fate_key = streams.key("fates")
        self._present: dict[Worker, int] = {}  # with the number of tasks that each had seen on arrival
        self._waiting: OrderedDict[Worker, Alarm] = OrderedDict()
        self._more_will_come = True

    def arrive(self, times: Iterator[float]) -> Process:
        """Start a visit at each arrival time."""
        clock, stall = self._clock, self._requester.stall
        for number, time in enumerate(times):
            yield clock.after(time - clock.now if time > clock.now else 0.0, WORKER_ARRIVES)
            if stall.stalls_at_an_arrival():
                self._requester.stop(Reason.stalled)
            elif worker := self._crowd.next_worker():
                clock.start(self._visit(worker, number))
        self._more_will_come = False
        self._stop_if_deserted()

    def _visit(self, worker: Worker, number: int) -> Process:
        """One worker's stay: take batches while there are any, then leave."""
        clock, requester = self._clock, self._requester
        self._log.add(clock.now, _ARRIVED, worker.number)
        self._present[worker] = len(worker.seen)
        for batch in range(next(self._appetites)):
            assignment = requester.offer(worker)
            if batch and self._waiting:  # after the offer, so that a worker who goes on keeps their seat
                self._serve_the_waiting()
            if not assignment and not (assignment := (yield from self._wait(worker))):
                break
            labels, seconds, lasts = self._crowd.answer(worker, assignment.tasks)
            ending = _SUBMITTED
            if self._quit_chance or lasts > self._time_limit:
                lasts, ending = self._fate(number, batch, lasts)
            requester.stall.promising += ending is _SUBMITTED
            if lasts:
                yield clock.after(lasts, WORK_ENDS)
            if ending is not _SUBMITTED:
                requester.take_back(assignment, ending)
                break
            requester.accept(assignment, labels, seconds)
        self._leave(worker)

    def _fate(self, visit: int, batch: int, needed: float) -> tuple[float, Event]:
        """How long an assignment stays out, and how it ends."""
        ending = Event.assignment_submitted
        if self._quit_chance and (draw := uniform(self._fate_key, visit, batch)) < self._quit_chance:
            ending, abandon = Event.assignment_returned, self._settings.abandon
            needed = math.inf if draw < abandon else needed * (draw - abandon) / self._settings.hand_back
        if needed <= self._time_limit:
            return needed, ending
        return self._time_limit, ending if needed <= self._time_limit * ROUNDING else Event.assignment_expired

    def _wait(self, worker: Worker) -> Generator[object, None, Assignment | None]:
        """Stand in line until there is a batch, or patience ends."""
        if not self._settings.patience or self._requester.reason is not None:
            return None
        if worker.eligible is not None and not len(worker.eligible):
            return None
        self._waiting[worker] = self._clock.after(self._settings.patience, PATIENCE_ENDS)
        yield self._waiting[worker]
        self._waiting.pop(worker, None)
        return self._requester.out.get(worker.number)

    def _serve_the_waiting(self) -> None:
        """Offer work to the line, first come first served."""
        served = []
        for worker in self._waiting:
            if not self._requester.has_work():
                break
            if self._requester.offer(worker):
                served.append(worker)
        for worker in served:
            self._clock.wake(self._waiting.pop(worker))

    def _leave(self, worker: Worker) -> None:
        if len(worker.seen) > self._present.pop(worker):
            self._log.add(self._clock.now, _LEFT, worker.number)
            self._crowd.see_off(worker, refused=False)
            if self._waiting:
                self._serve_the_waiting()
        else:
            reason = Reason.no_work if self._requester.has_seat() else Reason.no_seat
            self._log.add(self._clock.now, Event.worker_turned_away, worker.number, reason=reason)
            self._crowd.see_off(worker, refused=True)
        if not self._present:
            self._stop_if_deserted()

    def _stop_if_deserted(self) -> None:
        if self._crowd.is_used_up():
            self._requester.stop(Reason.no_more_answers)
        elif not self._more_will_come and not self._present:
            self._requester.stop(Reason.no_more_workers)

    def cut_open_visits(self) -> None:
        for worker, seen_before in self._present.items():
            event = Event.worker_left if len(worker.seen) > seen_before else Event.worker_turned_away
            self._log.add(self._clock.now, event, worker.number, NULL, NULL, Reason.run_stopped)
