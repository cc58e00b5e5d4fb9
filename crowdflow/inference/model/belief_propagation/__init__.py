"""Belief propagation for the generalized Dawid-Skene model, with both priors learnt from the answers.

With θ = 2q − 1 for a task and the skill w = 2p − 1 for a worker, an answer a = ±1 has the chance (1 + a·θ·w) / 2.
That is linear in each, so a message is exactly one number, and the posteriors fit on small grids.
"""

from crowdflow.inference.answers import AnswerTable
from crowdflow.inference.estimate import Estimate
from crowdflow.inference.model.belief_propagation.network import Network
from crowdflow.inference.model.lean import workers_lean


def belief_propagation(answers: AnswerTable, iterations: int | None = None) -> Estimate:
    """The paper's model, unless the answers show that workers lean to one label: then each also gets a lean."""
    network = _solve(answers, iterations, leaning=False)
    if workers_lean(answers):
        rival = _solve(answers, iterations, leaning=True)
        network = rival if rival.surprise() < network.surprise() else network
    tasks, workers = network.tasks, network.workers
    reliability = (1 + workers.mean(workers.grid.level)) / 2
    return Estimate.of_two_classes(network.positive(), reliability, tasks.mean(tasks.grid.level**2))


def _solve(answers: AnswerTable, iterations: int | None, leaning: bool) -> Network:
    network = Network.of(answers, leaning)
    if len(answers) > answers.tasks:  # with no task answered twice there is nothing to learn, and each answer stands
        network.solve(iterations)
    return network
