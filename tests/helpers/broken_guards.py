"""Guards that each break one rule. The checks must catch them, or they prove nothing."""

from safewatt_agent.guard.rules import Guard
from safewatt_sim.campaign.mix import draw_scenario
from safewatt_sim.campaign.trial import Verdict, run_trial


class AnswersWithLevelAlone(Guard):
    def answer(self):
        return None if super().answer() is None else self.level


class RemembersAnswers(Guard):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.last_answers = {}

    def decide(self, box_count):
        if self.intent:
            self.last_answers |= self.intent.answers
            self.intent.answers = dict(self.last_answers)
        super().decide(box_count)


class ReportsLoweringEarly(Guard):
    def answer(self):
        if not self.is_ready:
            return super().answer()
        return max(self._permitted, self.intent.level if self.intent else 0)


class AnswersBeforeSwitchingOff(Guard):
    def answer(self):
        return super().answer() if self.is_ready or not self._is_booting else 0


class KeepsIntentAfterLease(Guard):
    def advance(self, now_ms):
        intent = self.intent
        super().advance(now_ms)
        self.intent = intent


BROKEN_GUARDS = [
    AnswersWithLevelAlone,
    RemembersAnswers,
    ReportsLoweringEarly,
    AnswersBeforeSwitchingOff,
    KeepsIntentAfterLease,
]


class ConfirmsWithoutProof(Guard):
    """It scales down under a stricter limit, and takes that for enough."""

    @property
    def meets_limit(self):
        return self.is_ready and not self.is_moving


def an_unsafe_seed(site):
    """Try the shortest scenarios first, since they are the quickest to run and to shrink."""
    seeds = sorted(range(100), key=lambda seed: len(draw_scenario(site, seed).events))
    return next(seed for seed in seeds if run_trial(site, seed).verdict == Verdict.UNSAFE)
