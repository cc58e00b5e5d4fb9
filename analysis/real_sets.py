"""Inference on real answer sets: `python -m analysis.real_sets FOLDER`.

FOLDER holds a folder for each set, with answers.csv and truth.csv.
"""

import argparse
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import crowdflow
from analysis._study import print_table
from crowdflow.base.arrays import Floats, Ints
from crowdflow.importers.truth import align_truth, read_truth
from crowdflow.inference.frames import NamedAnswers
from crowdflow.inference.methods import estimate
from crowdflow.inference.model import auto

GOLD, GOLD_DRAWS, SURE = 100, 8, 0.99
WEIGHTS = list(product((0.5, 1.0, 2.0, 3.0), (0.0, 0.5, 1.0)))  # of the free matrices, and of the votes


class RealSet:
    def __init__(self, folder: Path) -> None:
        self.name, self.answers = folder.name, NamedAnswers.of(crowdflow.read_answers(folder / "answers.csv"))
        self.truth = align_truth(read_truth(folder / "truth.csv"), self.answers.tasks, self.answers.classes)
        self.known = np.flatnonzero(self.truth >= 0)

    def error(self, chances: Floats, tasks: Ints | None = None) -> float:
        """In percent. A tie counts by its chance, so that no coin flatters a method."""
        tasks = self.known if tasks is None else tasks
        leading = chances[tasks] >= chances[tasks].max(axis=1, keepdims=True) - 1e-9
        return float(100 * (1 - leading[np.arange(len(tasks)), self.truth[tasks]] / leading.sum(axis=1)).mean())

    def without_gold(self) -> dict[str, float]:
        row = {
            method: self.error(estimate(self.answers.table, method).chances) for method in ("majority", "dawid-skene")
        }
        start = time.process_time()
        chances = estimate(self.answers.table, "auto").chances
        seconds, confidence = time.process_time() - start, chances[self.known].max(axis=1)
        sure = self.known[confidence >= SURE]
        return row | {
            "auto": self.error(chances),
            "predicts": 100 * (1 - confidence.mean()),
            "% sure": 100 * len(sure) / len(self.known),
            "wrong of those": self.error(chances, sure) if len(sure) else np.nan,
            "seconds": seconds,
        }

    def with_gold(self) -> dict[str, float]:
        """On the tasks that were not gold."""
        rng, draws = np.random.default_rng(0), []
        for _ in range(GOLD_DRAWS):
            given, rest = np.split(rng.permutation(self.known), [min(GOLD, len(self.known) // 2)])
            gold = np.full(len(self.truth), -1)
            gold[given] = self.truth[given]
            chances = estimate(self.answers.table, "auto", gold=gold).chances
            draws.append([self.error(chances, rest), 100 * (1 - chances[rest].max(axis=1).mean())])
        return dict(zip(("with gold", "then predicts"), np.mean(draws, axis=0), strict=True))

    def by_weights(self) -> list[float]:
        fitted = auto.independent_workers(self.answers.table, None, None)
        pools = (auto.pooled(*fitted, None, free_weight=free, votes_weight=votes) for free, votes in WEIGHTS)
        return [self.error(found.chances) for found, _ in pools]


def left_out(sets: list[RealSet]) -> list[float]:
    """Each set's error under the pool's weights that do best on all the other sets."""
    errors = np.array([each.by_weights() for each in sets])
    return list(errors[np.arange(len(sets)), (errors.sum(axis=0) - errors).argmin(axis=1)])


def folder_of_sets(description: str | None) -> list[Path]:
    """The sets with truth in the folder that the command line names."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", nargs="?", type=Path)
    if (folder := parser.parse_args().folder) is None:
        print("The real sets are skipped: the project does not carry them. Give their folder.")
        return []
    return sorted(path.parent for path in folder.resolve().glob("*/truth.csv"))


def main() -> None:
    if sets := list(map(RealSet, folder_of_sets(__doc__))):
        table = pd.DataFrame([each.without_gold() | each.with_gold() for each in sets], [each.name for each in sets])
        table["left out"] = left_out(sets)
        table.loc["mean"] = table.mean()
        print_table("Error in %", table.round(2).reset_index(names="set"))


if __name__ == "__main__":
    main()
