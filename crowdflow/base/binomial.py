"""The exact interval of a share."""

from scipy import special


def binomial_interval(share: float, trials: float, tail: float = 0.025) -> tuple[float, float]:
    """Clopper and Pearson's. With nothing wrong, its upper end is 1 − tail^(1/trials), or about 3.7 / trials."""
    hits = share * trials
    low = special.betaincinv(hits, trials - hits + 1, tail) if share > 0 else 0.0
    high = special.betaincinv(hits + 1, trials - hits, 1 - tail) if share < 1 else 1.0
    return float(low), float(high)
