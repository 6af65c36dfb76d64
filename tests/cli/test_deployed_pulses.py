"""A fleet on plugs, judged by the plugs' own records."""

from on_plugs import OnPlugs
from pulsed_sites import row
from support import command


def test_agents_that_are_killed_in_mid_pulse_leave_no_window_over(tmp_path, micropython):
    site = row((None, None), {"averaging": 10}, period_s=2)
    with OnPlugs(tmp_path, site, micropython) as fleet:
        fleet.start_broker()
        for charger in fleet.instruments:
            fleet.boot(charger)
        fleet.wait_until(lambda: all(each.history for each in fleet.instruments.values()))
        found = fleet.operate("status")
        assert (found["safe"], found["averaging_s"]) == (True, 10)
        for charger in fleet.instruments:
            fleet.wait_for_pulses(charger, 1)
            while not fleet.kill(charger):
                fleet.boot(charger)
                fleet.wait_for_pulses(charger, 1)
        breach, worst_mean = fleet.judge()
        assert breach is None
        assert 0.1 < worst_mean <= 1
        assert "s3cret" not in "".join(map(fleet.log, fleet.processes))
        fleet.wait_until(lambda: "mean over any 10 s" in command("history", fleet.root).stdout)
