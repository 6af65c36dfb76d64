"""Where each public name comes from."""

from safewatt.planning import check as check
from safewatt.planning import plan as plan
from safewatt.running import simulate as simulate
from safewatt.running import up as up
from safewatt_model.inputs.errors import InputError as InputError
from safewatt_model.referee.result import Result as Result
from safewatt_model.site import Site as Site
from safewatt_model.site.file import load_site as load_site
from safewatt_model.site.file import save_site as save_site
from safewatt_planner.optimal.cutting_planes import Plan as Plan
from safewatt_sim.fleet.results import Run as Run
from safewatt_sim.scenarios.file import Scenario as Scenario
from safewatt_sim.scenarios.file import load_scenario as load_scenario
