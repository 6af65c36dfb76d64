"""Real agents on mock plugs. The plugs' own records are what is judged."""

import time

from deployed import Deployed
from mock_plugs import MockShelly, MockTasmota
from pulsed_sites import row, worst_mean_of_row
from safewatt_model.field import Field
from safewatt_model.referee.windows import WindowReferee

WINDOW_S = 10


class OnPlugs(Deployed):
    def save(self, site):
        for charger, kind in zip(site.chargers, (MockTasmota, MockShelly), strict=True):
            plug = self.instruments[charger.id] = self.enter_context(kind("s3cret"))
            plug.options = "?password=s3cret&run_down_ms=50"
        super().save(site)

    def kill_in_mid_pulse(self, charger):
        """A loaded machine may end the pulse first, so tell whether the plug was left on."""
        plug, process = self.instruments[charger], self.processes[charger]
        count = len(plug.history)
        self.wait_until(lambda: len(plug.history) > count + 2 and plug.power)
        process.kill()
        process.wait()
        was_left_on = bool(plug.power)
        self.wait_until(lambda: not plug.power)
        return was_left_on

    def changes(self, since_s):
        histories = self.instruments.items()
        return sorted((t - since_s, c, power) for c, e in histories for t, power in e.history)


def test_agents_that_are_killed_in_mid_pulse_leave_no_window_over(tmp_path, micropython):
    site = row((None, None), {"averaging": WINDOW_S}, period_s=2)
    started_s = time.monotonic()
    with OnPlugs(tmp_path, site) as fleet:

        def start(charger):
            if charger == "c1":
                fleet.start_agents(charger)
            else:
                fleet.start_boards([charger], micropython, 512)

        fleet.start_broker()
        for charger in fleet.instruments:
            start(charger)
        fleet.wait_until(lambda: all(each.history for each in fleet.instruments.values()))
        found = fleet.operate("status")
        assert (found["safe"], found["averaging_s"]) == (True, WINDOW_S)
        for charger in fleet.instruments:
            while not fleet.kill_in_mid_pulse(charger):
                start(charger)
        changes, end_s = fleet.changes(started_s), time.monotonic() - started_s + 1
        assert "s3cret" not in "".join(map(fleet.log, fleet.processes))
    referee = WindowReferee(Field(site))
    for change in changes:
        referee.observe(*change)
    assert referee.judge(end_s).breach is None
    assert 0.1 < worst_mean_of_row(site, changes, end_s) <= 1
