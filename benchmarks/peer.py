"""Times crowd-kit, in an environment of its own. Usage: peer.py ANSWERS.csv METHOD ITERATIONS; prints seconds.

0 iterations stands for the defaults of Dawid-Skene.
"""

import math
import sys
import time

import pandas as pd
from crowdkit.aggregation import KOS, DawidSkene

if __name__ == "__main__":
    answers, iterations = pd.read_csv(sys.argv[1]), int(sys.argv[3])
    # No tolerance, so that both sides run every iteration.
    model = KOS(n_iter=iterations) if sys.argv[2] == "KOS" else DawidSkene(n_iter=iterations, tol=-math.inf)
    model = model if iterations else DawidSkene()
    model.fit_predict(answers.head(5000))
    start = time.perf_counter()
    model.fit_predict(answers)
    print(time.perf_counter() - start)
