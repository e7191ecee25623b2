"""PYTHONPATH=tests python -m sweep FIRST COUNT: print the faults of these seeds. The exit status is 1 if any."""

import argparse
import sys
from collections import Counter

from .checks import Trial

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("first", type=int)
parser.add_argument("count", type=int)
arguments, faults, counts = parser.parse_args(), Counter(), Counter()
for seed in range(arguments.first, arguments.first + arguments.count):
    trial = Trial(seed).run()
    for kind, detail in trial.faults.items():
        print(f"seed {seed} {kind}: {detail} | {trial.case}", flush=True)
    faults.update(list(trial.faults))
    counts.update(trial.counts)
print(f"{faults.total()} faults {dict(faults)}; checked {dict(counts)}")
sys.exit(bool(faults))
