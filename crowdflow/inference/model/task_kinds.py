"""Workers who err together, explained by kinds of task (after Li, Rubinstein and Cohn 2019).

Each class has several kinds of task, and each worker has a chance of each label for each kind:

    P(class k, kind m | answers) ∝ share(k) · share(m | k) · Π chance[worker, k, m, answer]

Workers who go wrong on the same tasks then mark a kind, and their agreement counts for less. The fit is variational
Bayes from the shares of the votes. With one kind and next to no prior, this is Dawid-Skene.
"""

import numpy as np
from scipy import special

from crowdflow.base.arrays import Floats
from crowdflow.inference.model.evidence import FEWEST_STEPS, Evidence, has_settled

RIGHT, WRONG, SPARSE = 4.0, 1.0, 0.1  # the paper's Dirichlet priors: on a worker's answers, and on the kinds' shares
PLANS = ((3, 8, 40), (2, 8, 30), (1, 8, 30), (1, 6, 20), (1, 4, 12))  # starts, kinds and steps
EFFORT = 1e8  # cells to update, which take about half a second
MOST_STEPS, SETTLED = 100, 3e-4  # the share of a rare class drifts slowly, and these steps are cheap
SLACK = 1e-3  # keeps a single answer from ruling a class out


def task_kinds(evidence: Evidence, iterations: int | None) -> Floats:
    """Each task's chance of each class: a mean over random starts, as thorough as the job's size allows."""
    size = evidence.answers.classes * (len(evidence.task) / 4 + len(evidence.votes) + 2 * len(evidence.pairs.label))
    starts, kinds, steps = next((plan for plan in PLANS if size * np.prod(plan) <= EFFORT), PLANS[-1])
    if iterations:
        starts, steps = 1, 2 * iterations  # the kinds take longer to form than the classes
    return np.asarray(np.mean([_from_one_start(evidence, kinds, steps, seed) for seed in range(starts)], axis=0))


def _from_one_start(evidence: Evidence, kinds: int, steps: int, seed: int) -> Floats:
    """The tasks of a class are first spread over its kinds at random, alike for every class."""
    votes, pairs, classes = evidence.votes, evidence.pairs, evidence.answers.classes
    spread = np.random.default_rng(seed).standard_exponential((kinds, len(votes)), np.float32)
    posterior: Floats = (votes.T.astype("f")[:, None, :] * (spread / spread.sum(axis=0))).reshape(-1, len(votes)).T
    right = RIGHT * max(1, (classes - 1) / 9)  # beyond ten classes, the paper's prior expects next to no right answer
    # exp ψ(x) is within 1% of x − ½ from x = 2 on, and far quicker.
    prior = np.repeat(np.where(np.eye(classes), right, WRONG) - 0.5, kinds, axis=1).astype("f")[pairs.label]
    whole, voted = right + WRONG * (classes - 1) - 0.5, votes.sum(axis=0) + 1e-6
    for _ in range(steps):
        known = evidence.with_gold(posterior)
        counts, sizes = evidence.count(known), known.sum(axis=0).reshape(classes, kinds)
        in_class = sizes.sum(axis=1)
        shares = special.digamma(sizes + SPARSE / kinds)
        shares += (np.log(voted + in_class) - special.digamma(in_class + SPARSE))[:, None]
        chances = (counts + prior) / (pairs.per_worker(counts) + np.float32(whole))[pairs.worker]
        posterior = evidence.posterior(np.log(chances), shares)
    return evidence.by_class(posterior)


def free_matrices(evidence: Evidence, steps: int | None) -> Floats:
    """One kind, and matrices that owe nothing to the crowd's: it can follow a crowd that our priors do not expect."""
    chances, pairs, classes = evidence.votes, evidence.pairs, evidence.answers.classes
    for step in range(1, 1 + (steps or int(np.clip(EFFORT / 5 / len(evidence.task), 20, MOST_STEPS)))):
        known, before = evidence.with_gold(chances), chances
        counts = evidence.count(known)
        matrices = (counts + SLACK) / (pairs.per_worker(counts) + classes * SLACK)[pairs.worker]
        chances = evidence.posterior(np.log(matrices), np.log(known.sum(axis=0) + SLACK))
        if not steps and step >= FEWEST_STEPS and has_settled(before, chances, SETTLED):
            break
    return chances
