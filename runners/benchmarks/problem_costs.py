"""Print what each real problem costs in processor time, midway from its start to its best."""

import sys
import time

import numpy as np

from bbob_noisy_es.problems import real

print(f"{'problem':15}{'D':>3}{'budget':>7}{'ms/sample':>10}{'s/run':>7}{'s/value':>8}")
for name in sys.argv[1:] or real.NAMES:
    problem = real.load(name)
    x = (problem.x0 + np.array(real.best_known(name).x)) / 2
    count = max(10, problem.budget // 20)
    began = time.process_time()
    for seed in range(count):
        problem.sample(x, seed)
    each = (time.process_time() - began) / count
    began = time.process_time()
    problem.value(x)
    print(
        f"{name:15}{problem.dimension:3}{problem.budget:7}{each * 1e3:10.3f}"
        f"{each * problem.budget:7.1f}{time.process_time() - began:8.2f}"
    )
