"""Running a job on a platform: look, set what each task should get, wait, and look again."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from crowdflow.base.arrays import Ints
from crowdflow.base.errors import InputError, quoted, warn
from crowdflow.live.job import Limits
from crowdflow.live.orders import Orders, orders_for
from crowdflow.live.platform import Platform, TaskState
from crowdflow.live.snapshot import Snapshot
from crowdflow.live.summary import describe_errors, describe_spending

Progress = Callable[[int, int], None]


@dataclass(eq=False)
class Steering:
    platform: Platform
    limits: Limits
    quorum: float
    patience: float  # seconds with no answer, after which the open orders go to other tasks
    note: Callable[[str], None]
    only: pd.Index | None = None  # the tasks of the job, if not all of the platform's
    gold: pd.DataFrame | None = None
    use_platform_gold: bool = True
    workers: int | None = None  # how many will answer, if the user knows

    _given_up: set[int] = field(default_factory=set)
    _last_change: tuple[int, float] = (-1, 0.0)  # the number of submissions, and when it was first seen
    _said: set[str] = field(default_factory=set)

    def look(self) -> tuple[Snapshot, Orders]:
        """How the job stands, and what should be ordered. It changes nothing."""
        now = Snapshot(self._tasks(), self.gold, self.use_platform_gold)
        schedule = self.limits.schedule(len(now.tasks))
        self._give_up_if_idle(now)
        with self._no_warning_twice():
            orders = orders_for(now, schedule, self.quorum, *self._supplies(now, schedule.budget))

        awaited = int(orders.awaited.sum())
        lines = [
            f"Wave {orders.number} of {len(schedule.ends())}. "
            + describe_spending(now.paid + awaited, awaited, schedule.budget)
        ]
        if orders.wave and (orders.ending or (orders.awaited > now.awaited).any()):
            lines += describe_errors(orders.wave, now.job)
        for line in lines:
            if line not in self._said:
                self._said.add(line)
                self.note(line)
        return now, orders

    def place(self, now: Snapshot, orders: Orders, show: Progress) -> None:
        """Withdrawals go first, so that a stop halfway leaves no more ordered than the budget."""
        change = orders.awaited - now.awaited
        changed = np.concatenate([np.flatnonzero(change < 0), np.flatnonzero(change > 0)])
        for done, task in enumerate(changed):
            show(done, len(changed))
            self.platform.ask_for(now.states[task].id, int(orders.awaited[task]))

    def _tasks(self) -> list[TaskState]:
        states = self.platform.tasks()
        if not states:
            raise InputError("The project has no tasks. Import them first.")
        ids = pd.Index([str(state.id) for state in states])
        if self.gold is not None and not self.gold["task"].isin(ids).any():
            raise InputError(f"--gold names no task of the project, whose ids are {quoted(ids, 3)}.")
        if self.only is None:
            return states
        if len(lacking := self.only.difference(ids)):
            raise InputError(f"--tasks names {quoted(lacking, 3)}, but the project's ids are {quoted(ids, 3)}.")
        return [state for state, wanted in zip(states, ids.isin(self.only), strict=True) if wanted]

    def _supplies(self, now: Snapshot, budget: int) -> tuple[Ints, Ints]:
        """What each task can get from all accounts, and from those that have shown up so far."""
        seen = set(now.submissions["worker"])
        team = self.workers
        if team is None and seen and (accounts := self.platform.accounts()) is not None:
            team = len(accounts | seen)
        given_up = [state.id in self._given_up for state in now.states]
        supply = np.where(given_up, now.answered, now.supply(team or budget + len(seen)))
        return supply, now.supply(self.workers or len(seen))

    def _give_up_if_idle(self, now: Snapshot) -> None:
        count, since = self._last_change
        if count != len(now.submissions):
            self._last_change = len(now.submissions), time.monotonic()
        elif count and time.monotonic() - since > self.patience:
            self._given_up |= {state.id for state in now.states if state.awaited}
            self._last_change = count, time.monotonic()
            self.note(f"Nobody has taken the last {now.awaited.sum():,} orders, so they go to other tasks.")

    @contextmanager
    def _no_warning_twice(self) -> Iterator[None]:
        with warnings.catch_warnings(record=True) as caught:
            yield
        for message in dict.fromkeys(str(each.message) for each in caught):
            if message not in self._said:
                self._said.add(message)
                warn(message)
