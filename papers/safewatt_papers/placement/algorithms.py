"""The paper's algorithms: TCA, IAA, and the baselines FLA and RAN."""

import numpy as np

from safewatt_model.field import Flags, Floats
from safewatt_papers.placement.coverage import Coverage, Levels

_TIE = 1e-12  # scores this close differ by rounding alone


def two_choice(coverage: Coverage) -> Levels:
    """TCA (Algorithm 3): be greedy by gain, and by gain for the power, and take the better."""
    every_choice = coverage.level_of > 0
    answers = [
        _spend_rest(coverage, greedy(coverage, every_choice, is_by_ratio))
        for is_by_ratio in (False, True)
    ]
    return max(answers, key=coverage.quality)


def fixed_level(coverage: Coverage) -> Levels:
    """FLA: fix each place at its most efficient level (Equation 16), then run Algorithm 2."""
    alone = coverage.gains(np.zeros(len(coverage.stays.xy)), coverage.power)
    efficiency = (alone / np.maximum(coverage.level_of, 1)).reshape(-1, len(coverage))
    fixed = np.array([_first_best(by_level) for by_level in efficiency.T])
    on_offer = (coverage.level_of > 0) & (coverage.level_of == fixed[coverage.place_of])
    answers = [greedy(coverage, on_offer, is_by_ratio) for is_by_ratio in (False, True)]
    return max(answers, key=coverage.quality)


def at_random(coverage: Coverage, chance: np.random.Generator) -> Levels:
    """RAN: cut the budget into random levels, and deal them to random places."""
    levels, steps_left = np.zeros(len(coverage), dtype=np.intp), coverage.budget_steps
    for place in chance.permutation(len(coverage)):
        is_last = steps_left < coverage.top_level
        levels[place] = steps_left if is_last else chance.integers(coverage.top_level) + 1
        steps_left -= levels[place]
    return levels


def adjusted(
    coverage: Coverage, present: Levels, most_steps: int, chance: np.random.Generator
) -> Levels:
    """IAA (Algorithm 5): walk TCA's answer back until it is within `most_steps` of `present`."""
    levels = two_choice(coverage)
    while np.abs(levels - present).sum() > most_steps:
        # Where the two spend different totals, one side runs out and the other goes on alone.
        if len(raised := np.flatnonzero(levels > present)):
            levels[raised[coverage.gains_of_step(levels, -1)[raised].argmax()]] -= 1
        if len(lowered := np.flatnonzero(levels < present)):
            levels[chance.choice(lowered)] += 1
    return levels


def greedy(coverage: Coverage, on_offer: Flags, is_by_ratio: bool) -> Levels:
    """Buy the best choice while any helps (Equation 7 or 8), and keep each place's highest.

    While it buys, chargers at one place add up. That relaxation makes the quality submodular.
    """
    levels, steps_left = np.zeros(len(coverage), dtype=np.intp), coverage.budget_steps
    received, on_offer = np.zeros(len(coverage.stays.xy)), on_offer.copy()
    divisor = np.maximum(coverage.level_of, 1) if is_by_ratio else 1
    while True:
        on_offer &= coverage.level_of <= steps_left
        scores = on_offer * coverage.gains(received, coverage.power) / divisor
        if not scores.any():
            return levels
        choice = _first_best(scores)
        place, level = coverage.place_of[choice], coverage.level_of[choice]
        on_offer[choice] = False
        received += coverage.power[[choice]].sum(axis=0)
        levels[place] = max(levels[place], level)
        steps_left -= level


def _spend_rest(coverage: Coverage, levels: Levels) -> Levels:
    """RDU (Algorithm 4): spend what the dropped chargers cost, a step at a time, while it helps."""
    levels = levels.copy()
    for _ in range(coverage.budget_steps - levels.sum()):
        gains = coverage.gains_of_step(levels, +1)
        if not gains.any():
            break
        levels[_first_best(gains)] += 1
    return levels


def _first_best(scores: Floats) -> int:
    return int(np.argmax(scores >= scores.max() * (1 - _TIE)))
