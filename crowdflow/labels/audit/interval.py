"""The error of all the labels, from a checked sample.

A logistic curve m, fitted to the sample, turns each task's doubt and label into a chance of being wrong. With yᵢ = 1
for a wrong label and πᵢ the chance that task i was checked, the number of wrong labels is estimated as

    Σ(checked) yᵢ + Σ(others) mᵢ + Σ(checked) (1/πᵢ − 1)(yᵢ − mᵢ)

This is the model-assisted estimator of Särndal, Swensson and Wretman (1992). The last sum takes out whatever the curve
gets wrong, so a poor model costs width and not validity. The interval is Wilson's, for the size of plain sample that
would have the same variance.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from crowdflow.base.arrays import Bools, Floats
from crowdflow.base.binomial import binomial_interval
from crowdflow.labels.audit.sampling import Population, Sample

TAIL = 0.025  # on each side of a 95% interval
# Prior standard deviations on the log odds: weak, and only there to steady a curve that has seen few wrong labels.
SHIFT_SPREAD, SLOPE_SPREAD, CLASS_SPREAD = 2.0, 1.0, 1.0
NEWTON_STEPS = 25
FEW_WRONG = 3  # up to here Wilson's lower end is too high (Brown, Cai and DasGupta 2001)


class Interval(NamedTuple):
    error: float
    low: float
    high: float


def error_interval(population: Population, sample: Sample, wrong: Bools) -> Interval:
    """The share of the population's labels that are wrong, with a 95% interval."""
    tasks, checked, found = len(population.doubt), len(wrong), int(wrong.sum())
    least, most = found, found + tasks - checked
    if least == most:
        return Interval(found / tasks, found / tasks, found / tasks)
    curve, leverage = _fit_curve(population, sample, wrong)
    fitted, others = curve[sample.places], 1 / sample.chances - 1  # how many unchecked tasks each one stands for
    correction = (tasks - checked) * np.average(wrong - fitted, weights=others + 1e-12)
    total = float(np.clip(found + curve.sum() - fitted.sum() + correction, least, most))

    # The residuals say too little when the sample has missed the rare wrong labels, and the curve when it is wrong.
    by_residuals, by_curve = (wrong - fitted) ** 2 / (1 - leverage), fitted * (1 - fitted)
    variance = max(float(others / sample.chances @ spread) for spread in (by_residuals, by_curve)) / tasks**2
    share = float(curve.mean())  # near the estimate, and never 0 or 1
    low, high = _wilson(total / tasks, share * (1 - share) / max(variance, 1e-18), checked)
    low, high = max(least, round(low * tasks)), min(most, round(high * tasks))  # wrong labels come in whole numbers
    return Interval(total / tasks, min(low, total) / tasks, max(high, total) / tasks)


def _fit_curve(population: Population, sample: Sample, wrong: Bools) -> tuple[Floats, Floats]:
    """Each task's chance of a wrong label, and each checked task's pull on its own fit."""
    log_odds = special.logit(population.doubt)
    centred, labels = log_odds - log_odds.mean(), population.labels[sample.places]
    seen = np.unique(labels)
    features = np.column_stack([np.ones(len(wrong)), centred[sample.places], labels[:, None] == seen])
    precision = np.array([SHIFT_SPREAD, SLOPE_SPREAD, *[CLASS_SPREAD] * len(seen)]) ** -2
    weights = np.zeros(len(precision))
    for _ in range(NEWTON_STEPS):
        fitted = special.expit(log_odds[sample.places] + features @ weights)
        weighted = features * (fitted * (1 - fitted))[:, None]
        covariance = np.linalg.inv(weighted.T @ features + np.diag(precision))
        step = covariance @ ((wrong - fitted) @ features - precision * weights)
        weights += step / max(1.0, np.abs(step).max())
        if np.abs(step).max() < 1e-6:
            break
    by_class = np.zeros(population.labels.max() + 1)
    by_class[seen] = weights[2:]
    curve = special.expit(log_odds + weights[0] + weights[1] * centred + by_class[population.labels])
    return curve, (features @ covariance * weighted).sum(axis=1)


def _wilson(share: float, size: float, checked: int) -> tuple[float, float]:
    """Student's quantile, since the variance is estimated. Near 0 and 1, the inner end is Clopper and Pearson's."""
    pull = special.stdtrit(max(checked - 1, 2), 1 - TAIL) ** 2 / size

    def lower(share: float) -> float:
        end = (share + pull / 2 - np.sqrt(pull * share * (1 - share) + pull**2 / 4)) / (1 + pull)
        if 0 < share * size <= FEW_WRONG:
            end = min(end, binomial_interval(share, size, TAIL)[0])
        return float(end)

    return lower(share), 1 - lower(1 - share)
