"""How many campaign runs it takes to catch each broken guard and operator. Run it from the root."""

import sys

import pytest

sys.path.insert(0, "tests/helpers")

from broken_guards import BROKEN_GUARDS, KeepsIntentAfterLease
from broken_operators import BROKEN_OPERATORS
from safewatt_agent import core
from safewatt_sim.campaign.trial import Verdict, run_trial
from support import make_site

MOST_RUNS = 600

for broken in (*BROKEN_GUARDS, *BROKEN_OPERATORS):
    if sys.argv[1:] and broken.__name__ not in sys.argv:
        continue
    lease = {"lease_s": 1, "cutoff_s": 0.3} if broken is KeepsIntentAfterLease else {}
    site = make_site([(0, 0), (1, 0), (0, 1), (1, 1)], threshold=2, **lease)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(core, "Guard", broken) if broken in BROKEN_GUARDS else broken(patch)
        trials = (run_trial(site, seed) for seed in range(MOST_RUNS))
        caught = next((t for t in trials if t.verdict in (Verdict.UNSAFE, Verdict.UNTRUE)), None)
    outcome = f"{caught.verdict} in run {caught.seed + 1}" if caught else f"not in {MOST_RUNS} runs"
    print(f"{broken.__name__}: {outcome}", flush=True)
