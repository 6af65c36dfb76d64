"""The chargers that a schedule uses, and the slots that its time is cut into."""

import numpy as np

from safewatt_model.field import Floats, Indices
from safewatt_model.tasks import Tasks


def useful_chargers(tasks: Tasks) -> Indices:
    return np.unique(tasks.only(tasks.attainable > 0).power.indices).astype(np.intp)


def slot_ends_s(tasks: Tasks, parts: Indices, most_slots: Indices) -> tuple[Floats, bool]:
    """Choose a column of deadlines for each part, evenly by rank, and tell if that took them all.

    A part with fewer slots than another ends with some of no length.
    """
    task_parts, chosen, has_all = parts[tasks.first_chargers()], [], True
    for part, most in enumerate(most_slots.tolist()):
        deadlines_s = np.unique(tasks.deadline_s[task_parts == part])
        ranks = np.linspace(0, len(deadlines_s) - 1, min(most, len(deadlines_s)))
        chosen.append(deadlines_s[ranks.round().astype(int)])
        has_all &= len(deadlines_s) <= most
    longest = max(map(len, chosen))
    padded = [np.pad(ends_s, (0, longest - len(ends_s)), mode="edge") for ends_s in chosen]
    return np.column_stack(padded), has_all
