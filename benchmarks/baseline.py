"""The plain way to model a job in SimPy: a timeout and a log row for every answer, and no inference."""

import random
from collections.abc import Generator

import pandas as pd
import simpy


class PlainJob:
    def __init__(self, tasks: int, per_task: int, batch_size: int) -> None:
        self.env, self.draw, self.batch_size = simpy.Environment(), random.Random(0), batch_size
        self.q = [self.draw.choice([0, 0.25, 0.375, 0.625, 0.75, 1]) for _ in range(tasks)]
        self.queue: list[int] = []
        for _ in range(per_task):
            self.queue += self.draw.sample(range(tasks), tasks)
        self.rows: list[tuple[float, str, int, int | None, int | None]] = []

    def events(self) -> pd.DataFrame:
        self.env.process(self.arrive())
        self.env.run()
        return pd.DataFrame(self.rows, columns=["time", "event", "worker", "task", "label"])

    def arrive(self) -> Generator[simpy.Event, None, None]:
        for worker in range(-(-len(self.queue) // self.batch_size)):
            yield self.env.timeout(self.draw.expovariate(120 / 3600))
            self.env.process(self.visit(worker))

    def visit(self, worker: int) -> Generator[simpy.Event, None, None]:
        env, draw, q, rows = self.env, self.draw, self.q, self.rows
        is_hammer = draw.random() < 0.3
        rows.append((env.now, "worker_arrived", worker, None, None))
        for task in self.queue[worker * self.batch_size : (worker + 1) * self.batch_size]:
            yield env.timeout(draw.lognormvariate(2.08, 0.5))
            rows.append((env.now, "answer", worker, task, int(draw.random() < (q[task] if is_hammer else 0.5))))
        rows.append((env.now, "worker_left", worker, None, None))
