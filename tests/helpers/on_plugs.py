"""Real agents on mock plugs: one under CPython on a Tasmota, and a board on a Shelly."""

import time

from deployed import Deployed
from mock_plugs import MockShelly, MockTasmota
from pulsed_sites import worst_mean_of_row
from safewatt_model.field import Field
from safewatt_model.referee.windows import WindowReferee


class OnPlugs(Deployed):
    def __init__(self, folder, site, micropython):
        super().__init__(folder, site)
        self._micropython, self._started_s = micropython, time.monotonic()

    def save(self, site):
        for charger, kind in zip(site.chargers, (MockTasmota, MockShelly), strict=True):
            plug = self.instruments[charger.id] = self.enter_context(kind("s3cret"))
            plug.options = "?password=s3cret&run_down_ms=50"
        super().save(site)

    def boot(self, charger):
        if charger == "c1":
            self.start_agents(charger)
        else:
            self.start_boards([charger], self._micropython, 512)

    def wait_for_pulses(self, charger, count):
        """Return as the last of them begins."""
        plug = self.instruments[charger]
        before = len(plug.history)
        self.wait_until(lambda: len(plug.history) >= before + 2 * count - 1 and plug.power)

    def kill(self, charger):
        """A loaded machine may end the pulse first, so tell whether the plug was left on."""
        self.processes[charger].kill()
        self.processes[charger].wait()
        return bool(self.instruments[charger].power)

    def judge(self):
        """Return the referee's breach, and the worst mean by brute force."""
        self.wait_until(lambda: not any(self.power.values()))
        since_s, referee = self._started_s, WindowReferee(Field(self.site))
        histories, end_s = self.instruments.items(), time.monotonic() - since_s + 1
        changes = sorted((t - since_s, c, power) for c, e in histories for t, power in e.history)
        for change in changes:
            referee.observe(*change)
        return referee.judge(end_s).breach, worst_mean_of_row(self.site, changes, end_s)
