"""Campaigns of users' strategies that are greedy, that flood, or that raise errors.

python benchmarks/strategies.py FIRST_SEED RUNS [--broken]

Each seed has its own strategy and site. `--broken` has guards that answer without their intent,
to show that these runs can fail.
"""

import sys
from collections import Counter
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests" / "helpers"))

import safewatt
from broken_guards import AnswersWithLevelAlone
from safewatt_agent import core
from support import make_site, varied_site
from unruly_strategies import failing, flooding, greedy

STRATEGIES = (greedy, flooding, failing)


def main(first_seed: int, runs: int) -> None:
    verdicts = Counter()
    for seed in range(first_seed, first_seed + runs):
        strategy = STRATEGIES[seed % 3]
        site = varied_site(seed, chargers=3) if seed % 2 else make_site([(0, 0), (1, 0), (0, 1)])
        done = safewatt.campaign(site, runs=1, seed=seed, strategy=strategy, share=0, processes=1)
        verdicts[verdict := str(done.trials[0].verdict)] += 1
        print("seed", seed, strategy.__name__, verdict, flush=True)
    print(dict(verdicts))
    sys.exit(verdicts["unsafe"] + verdicts["untrue"] > 0)


if __name__ == "__main__":
    if "--broken" in sys.argv:
        core.Guard = AnswersWithLevelAlone
    main(int(sys.argv[1]), int(sys.argv[2]))
