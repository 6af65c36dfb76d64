"""Sites that pulse, pulsers that cheat, and a judge of pulses that knows nothing of the referee."""

import numpy as np

import safewatt
from safewatt import Site
from safewatt_agent.pulser import Pulser
from support import EXAMPLES

PLUG, SWITCH = "tasmota://127.0.0.1:9", "gpio://?enable=17&pulse=27"


def pulsed(site, averaging="6 min", period_s=10, **limit):
    """Return a site with every transmitter only on or off, and pulsed."""
    fields = site.model_dump()
    models = {k: v | {"levels": 2, "period_s": period_s} for k, v in fields["models"].items()}
    limit = fields["limit"] | {"averaging": averaging} | limit
    return Site.model_validate(fields | {"limit": limit, "models": models})


def tutorial_shop():
    return safewatt.load_site(EXAMPLES / "shop" / "site.toml").model_copy(update={"zones": ()})


def row(drivers=(None, None, None), limit=None, models=None, **model):
    """Chargers 1 m apart, of which each alone is twice the limit. They take turns at `models`."""
    shape = {"alpha": 2, "beta": 1, "range": 3, "levels": 2, "period_s": 4} | model
    kinds = {f"m{n}": shape | each for n, each in enumerate(models or [{}])}
    return Site.model_validate(
        {
            "limit": {"threshold": 1, "averaging": 30, "peak_factor": 20} | (limit or {}),
            "models": kinds,
            "chargers": [
                {"id": f"c{n + 1}", "x": n, "y": 0, "driver": driver, "model": f"m{n % len(kinds)}"}
                for n, driver in enumerate(drivers)
            ],
            "devices": [{"id": f"d{n + 1}", "x": n, "y": 0.5} for n in range(len(drivers))],
        }
    )


def sampled(changes, ids, end_s, step_s=0.002):
    """Return the power of each charger at each tick, from (time, id, power) in order of time."""
    power = np.zeros((round(end_s / step_s), len(ids)), dtype=np.float32)
    for at_s, charger, level in changes:
        power[round(at_s / step_s) :, ids.index(charger)] = level
    return power


def worst_mean_of_row(site, changes, end_s, step_s=0.002):
    """Find it by brute force. In a `row`, exposure is highest at some charger."""
    power = sampled(changes, [each.id for each in site.chargers], end_s, step_s)
    xs = np.array([each.x for each in site.chargers])
    gaps_m = np.abs(xs[:, None] - xs)
    exposure = power @ (2 / (gaps_m + 1) ** 2 * (gaps_m <= 3))
    ticks = round(site.limit.averaging / step_s)
    totals = np.vstack([np.zeros((ticks, len(xs))), exposure]).cumsum(axis=0)
    return float((totals[ticks:] - totals[:-ticks]).max() / ticks)


def emissions(run):
    lines = (each for each in run.course.events if each["event"] == "power")
    return [(each["t"], each["charger"], each["power"]) for each in lines]


class SpendsFirst(Pulser):
    """It pulses as soon as it has a level, and earns that pulse afterwards."""

    def _take(self, level):
        was_off, is_lower = not self.level, super()._take(level)
        if was_off and level:
            self._credit_ms = self._most_credit_ms
            self._alarm.set()
        return is_lower

    async def _wait_until(self, at_ms):
        is_idle = not self.level and not self._hardware_lock.locked()
        await super()._wait_until(at_ms)
        if is_idle and self.level:
            async with self._hardware_lock:
                await self._pulse(self._clock.now_ms() + self._pulses.period_ms)


class NeedsItsController(Pulser):
    """It leaves the hardware's timer at a minute, and ends each pulse itself."""

    def _set_cutoff(self, longest_ms):
        self._hardware.set_cutoff(60_000)
        return longest_ms
