"""Tasks in a whole deployment: real processes, a real broker, mock instruments."""

import json

from deployed import Deployed, end
from support import make_site
from task_sites import with_tasks

PAIR = make_site([(0, 0), (6, 0)], 1.3)


def test_a_task_given_by_update_outlasts_the_broker_and_ends_with_all_off(tmp_path):
    with Deployed(tmp_path, with_tasks(PAIR, [(0, 0)])) as fleet:
        fleet.start_broker()
        fleet.start_agents()
        fleet.wait_until(lambda: "1 of 1 met, 0 chargers wanted" in fleet.log("broker"))
        assert not any(fleet.power.values())
        fleet.save(with_tasks(PAIR, [(3, 600)]))
        fleet.operate("update", fleet.site_path)
        fleet.wait_until(lambda: fleet.power["a"] > 0.9)

        def account():
            return json.loads((fleet.root / "broker" / "tasks.json").read_text())["accounts"]["d0"]

        given_s = account()["given_s"]
        end(fleet.processes["broker"])
        fleet.start_broker()
        fleet.wait_until(lambda: account()["received"] >= 3 and not any(fleet.power.values()))
        assert abs(account()["given_s"] - given_s) < 1
        assert not any(power for _, power in fleet.instruments["b"].history)
        assert fleet.worst_peak() <= 1.3
