"""Schedules for stepped levels, by column generation.

Such chargers cannot hold a level between steps, so safe settings take turns. To the programme,
each setting is one charger, and a part's settings share its time. The programme's prices then say
what a better setting would be worth, and a search over steps looks for one.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from safewatt_model.field import Field, Floats, Indices
from safewatt_model.site import Device
from safewatt_model.tasks import Tasks
from safewatt_planner.optimal.programme import Programme
from safewatt_planner.optimal.rounding import on_steps
from safewatt_planner.progress import Progress, counted
from safewatt_planner.scheduling.programme import RoundsProgramme
from safewatt_planner.scheduling.slots import slot_ends_s, useful_chargers
from safewatt_planner.scheduling.spots import Spots
from safewatt_planner.scheduling.timetable import Timetable

_MAX_SLOTS = 16
_MAX_PASSES = 30
_MAX_SEARCHES = 20
_MAX_WORK = 300_000  # as `Programme` counts it
_GAP = 5e-3
_AIMED_LOAD = 1 - 1e-6  # a wider margin could cost a whole step


def share_time(spots: Spots, tasks: Tasks, goal: float, progress: Progress | None) -> Timetable:
    """Return the quickest way that it finds to the most energy, up to `goal`."""
    pool = _Pool(spots, useful_chargers(tasks), progress)
    # A charger that is unsafe even at its lowest step has no setting, and so no part.
    tasks = tasks.only((tasks.power @ pool.settings.T).sum(axis=1) > 0)
    if not len(tasks):
        return Timetable.idle(len(spots.field))
    most_slots = np.full(pool.parts.max() + 1, _MAX_SLOTS)
    slots, _ = slot_ends_s(pool.serving(tasks), pool.parts, most_slots)
    # Turns within a slot come in no set order, so a deadline inside one counts as its start.
    own_slots = slots[:, pool.parts[pool.serving(tasks).first_chargers()]]
    tasks = replace(tasks, deadline_s=(own_slots * (own_slots <= tasks.deadline_s)).max(axis=0))
    for number in range(1, _MAX_PASSES + 1):
        settings, parts = pool.settings, pool.parts
        programme = RoundsProgramme(pool.serving(tasks), parts, slots, goal)
        one_at_a_time = sparse.csr_array((np.ones(len(parts)), (parts, np.arange(len(parts)))))
        ends_s, shares = programme.solve(one_at_a_time)
        are_due = own_slots <= tasks.deadline_s
        for is_due in counted(are_due, progress, f"Taking turns: pass {number}, slot"):
            pool.search(tasks.ids, programme.prices() * is_due)
        if len(pool.parts) == len(parts):
            break
    tables = [
        _in_turns(settings[parts == part], shares[:, parts == part], part_ends_s)
        for part, part_ends_s in enumerate(ends_s.T)
    ]
    return Timetable.overlaid(tables, len(spots.field))


def _in_turns(
    settings: sparse.csr_array, shares: Floats, ends_s: Floats
) -> tuple[Indices, Timetable]:
    """Lay one part's settings end to end, each for its share of each round."""
    turns_s = shares * np.diff(ends_s, prepend=0)[:, None]
    chargers, taken = np.unique(settings.indices).astype(np.intp), np.nonzero(turns_s)
    power = settings[taken[1]][:, chargers].toarray()
    return chargers, Timetable(turns_s[taken].cumsum(), power).tidied()


class _Pool:
    """Safe settings, each of one part. It starts with each charger alone."""

    def __init__(self, spots: Spots, chargers: Indices, progress: Progress | None) -> None:
        self._spots, self._field = spots, spots.field
        self._work = 0
        self._known: dict[bytes, tuple[int, sparse.csr_array]] = {}
        each = counted(chargers.tolist(), progress, "Taking turns: charger")
        alone = [self._highest_alone(charger) for charger in each]
        self._chargers = chargers[[bool(setting.any()) for setting in alone]]
        self._charger_parts = self._field.groups(self._chargers)
        for setting in alone:
            self._add(setting)

    @property
    def settings(self) -> sparse.csr_array:
        rows = [row for _, row in self._known.values()]
        return sparse.vstack([sparse.csr_array((0, len(self._field))), *rows], format="csr")

    @property
    def parts(self) -> Indices:
        return np.array([part for part, _ in self._known.values()], dtype=np.intp)

    def serving(self, tasks: Tasks) -> Tasks:
        """Return the tasks as if each setting were a charger."""
        return replace(tasks, power=sparse.csr_array(tasks.power @ self.settings.T))

    def search(self, ids: list[str], prices: Floats) -> None:
        """Add the safe setting that is worth most at these prices, unless work has run out."""
        if not prices.any() or self._work > _MAX_WORK:
            return
        programme = Programme(self._priced(dict(zip(ids, prices / prices.max(), strict=True))), {})
        programme.hold_to(_AIMED_LOAD if all(self._field.steps) else self._spots.aimed_load)
        programme.keep_to_steps()
        programme.accept_gap(_GAP)
        safe, cut_count = np.zeros(len(self._field)), 0
        for _ in range(_MAX_SEARCHES):
            programme.add_cuts(self._spots.cuts[cut_count:])
            cut_count = self._spots.cuts.shape[0]
            setting = programme.solve(safe)[-1]
            safe = self._safe_steps(setting)
            if (safe == setting).all():
                break
        self._work += programme.work
        self._add(safe)

    def _priced(self, prices: dict[str, float]) -> Field:
        site = self._field.site
        devices = tuple(
            Device(id=each.id, x=each.x, y=each.y, z=each.z, weight=float(prices[each.id]))
            for each in site.devices
            if each.id in prices
        )
        return Field(site.model_copy(update={"devices": devices}))

    def _highest_alone(self, charger: int) -> Floats:
        setting = np.zeros(len(self._field))
        setting[charger] = max(self._field.steps[charger] or [1.0])
        return self._safe_steps(setting)

    def _safe_steps(self, setting: Floats) -> Floats:
        return on_steps(self._field.steps, self._spots.made_safe(setting))

    def _add(self, setting: Floats) -> None:
        for part in np.unique(self._charger_parts[setting[self._chargers] > 0]).tolist():
            own, chargers = np.zeros_like(setting), self._chargers[self._charger_parts == part]
            own[chargers] = setting[chargers]
            self._known.setdefault(own.round(6).tobytes(), (part, sparse.csr_array(own[None])))
