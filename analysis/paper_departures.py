"""What adapting alone gains, and what two departures from the paper are worth. All on the left setting."""

from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import stats

import crowdflow
from analysis._study import print_table
from crowdflow.inference.frames import NamedAnswers
from crowdflow.inference.paper.message_passing import paper_iterations, printed_scores

REPLICATIONS = 20


def runs(policy: str, per_task: int, **keys: Any) -> list[crowdflow.Run]:
    changes = {f"policies.{policy}.{key}": value for key, value in keys.items()}
    scenario = crowdflow.load_scenario("paper-left", changes={"budget.per_task": per_task, **changes})
    return [crowdflow.simulate(scenario, policy, replication) for replication in range(REPLICATIONS)]


def with_interval(errors: list[float]) -> str:
    return f"{np.mean(errors):.4f} ± {stats.t.ppf(0.975, len(errors) - 1) * stats.sem(errors):.4f}"


def error(policy: str, per_task: int, **keys: Any) -> str:
    return with_interval([run.measures["error"] for run in runs(policy, per_task, **keys)])


def error_from_a_random_start(run: crowdflow.Run, seed: int) -> float:
    answers = NamedAnswers.of(run.events).table
    scores = printed_scores(answers, paper_iterations(answers.tasks), np.random.default_rng(seed))
    return float(np.mean((scores > 0) != run.tasks["truth"]))


def main() -> None:
    equal = {
        per_task: {
            name: error(name, per_task, batch_size=per_task, inference="alternating") for name in ("fixed", "adaptive")
        }
        for per_task in (30, 90, 180)
    }
    print_table("Batches of ℓ and alternating minimisation for both", pd.DataFrame(equal).reset_index(names="policy"))

    with patch("crowdflow.policies.khetan_oh.rounds.LATER_ROUNDS_GAIN", 1):
        without = error("adaptive", 140)
    print_table("LATER_ROUNDS_GAIN at ℓ = 140", pd.DataFrame([{"with": error("adaptive", 140), "without": without}]))

    starts = []
    for per_task in (15, 30, 90):
        fixed = runs("fixed", per_task)
        from_one = with_interval([run.measures["error"] for run in fixed])
        printed = with_interval([error_from_a_random_start(run, seed) for seed, run in enumerate(fixed)])
        starts.append({"ℓ": per_task, "from 1": from_one, "from N(1, 1)": printed})
    print_table("The start of message passing", pd.DataFrame(starts))


if __name__ == "__main__":
    main()
