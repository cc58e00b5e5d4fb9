"""Simulated time: SimPy's timeouts, with a fixed order for what happens at one instant."""

import math
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count
from typing import Any, TypeAlias

from simpy import Environment, Event, Timeout

Process: TypeAlias = Iterator[object]  # a generator that does `yield clock.after(...)` to let time pass
Alarm: TypeAlias = list[Any]  # its rank, its number and the process that it wakes

# The ranks, in the order in which they happen at one instant
WORK_ENDS, PATIENCE_ENDS, WORKER_ARRIVES, DEADLINE_PASSES = range(4)
# Times within this factor are one instant: 3.6 + 3.6 + 3.6 s and 3 × 3.6 s differ in their last bit. A sum of
# 10,000 doubles is at most this far off.
ROUNDING = 1 + 1e-12
_NOBODY: Process = iter(())


class Clock:
    """Resumes each process from its timeout's callback.

    A `simpy.Process` would cost two more events a visit, and hand on only a copy of a policy's exception.
    """

    def __init__(self, deadline: float | None = None) -> None:
        self.now = 0.0  # seconds from launch; rounding never takes it past the deadline
        self._env, self._end = Environment(0.0), deadline or math.inf
        self._due: list[Alarm] = []  # a heap of those whose instant has come
        self._numbers, self._active, self._is_running = count(), _NOBODY, True
        self._callbacks: list[Any] = [self._ring]  # the same for every timeout

    def start(self, process: Process) -> None:
        """Run a new process now, until it first yields."""
        starter, self._active = self._active, process
        next(process, None)
        self._active = starter

    def after(self, delay: float, rank: int) -> Alarm:
        """Resume the calling process that much later."""
        alarm = [rank, next(self._numbers), self._active]
        Timeout(self._env, delay, alarm).callbacks = self._callbacks
        return alarm

    def wake(self, alarm: Alarm) -> None:
        """Resume its process in this instant, and not when it rings."""
        process, alarm[2] = alarm[2], _NOBODY
        self.after(0.0, WORK_ENDS)[2] = process

    def stop(self) -> None:
        """Once the work that ends in this instant is in."""
        self.after(0.0, WORK_ENDS)[2] = self._halt()

    def run(self) -> None:
        step = self._env.step
        while self._is_running:
            step()

    def _halt(self) -> Process:
        self._is_running = False
        yield None

    def _ring(self, timeout: Event) -> None:
        env, due = self._env, self._due
        now = env.now
        self.now = now if now < self._end else self._end
        alarm: Any = timeout.value
        if not due and env.peek() > now * ROUNDING:
            self._active = process = alarm[2]
            next(process, None)
            return
        heappush(due, alarm)
        while due and self._is_running and env.peek() > now * ROUNDING:  # else a later timeout of this instant goes on
            self._active = process = heappop(due)[2]
            next(process, None)
