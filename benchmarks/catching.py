"""How many campaign runs it takes to catch each broken guard. Run it from the repository."""

import sys

sys.path.insert(0, "tests")

from broken_guards import BROKEN_GUARDS, KeepsIntentAfterLease
from safewatt_agent import core
from safewatt_model.field import Field
from safewatt_sim.campaign.mix import draw_scenario
from safewatt_sim.fleet import Setup
from safewatt_sim.simulation import simulate
from support import make_site

MOST_RUNS = 600

for guard in BROKEN_GUARDS:
    core.Guard = guard
    lease = {"lease_s": 1, "cutoff_s": 0.3} if guard is KeepsIntentAfterLease else {}
    site = make_site([(0, 0), (1, 0), (0, 1), (1, 1)], threshold=2, **lease)
    setups = (Setup(Field(site), draw_scenario(site, seed), seed) for seed in range(MOST_RUNS))
    runs = next((setup.seed + 1 for setup in setups if not simulate(setup).safe), None)
    print(f"{guard.__name__}: {runs or f'not in {MOST_RUNS}'} runs", flush=True)
