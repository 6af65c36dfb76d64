import pytest

from broken_guards import BROKEN_GUARDS, ConfirmsWithoutProof, RemembersAnswers
from broken_operators import never_waits_for_admission
from safewatt_agent.guard.standing_orders import StandingOrders
from safewatt_agent.protocol.guard_messages import Welcome
from safewatt_sim.exhaustive.search import explore, explore_joining


@pytest.mark.parametrize(("requests", "faults"), [(2, 1), (4, 0)])
def test_the_real_guard_allows_no_breach(requests, faults):
    found = explore(requests, faults)
    assert found.breach is None
    assert found.states > 50_000


@pytest.mark.parametrize("guard", [*BROKEN_GUARDS, ConfirmsWithoutProof])
def test_each_broken_guard_is_caught(guard):
    found = explore(*((3, 0) if guard is RemembersAnswers else (2, 1)), guard)
    assert found.breach[-1].endswith(("%", "confirms the limit"))


def test_joining_and_admission_allow_no_breach():
    found = explore_joining(faults=1)
    assert found.breach is None
    assert found.states > 1000


def takes_terms_for_any_boot(patch):
    def hear_terms(standing, now_ms, terms, real=StandingOrders.hear_terms):
        terms.boot = standing._guard.boot
        return real(standing, now_ms, terms)

    patch.setattr(StandingOrders, "hear_terms", hear_terms)


def welcomes_before_storing(patch):
    def hear_introduction(standing, name, introduction, real=StandingOrders.hear_introduction):
        standing._outbox.send(name, Welcome([]))
        return real(standing, name, introduction)

    patch.setattr(StandingOrders, "hear_introduction", hear_introduction)


@pytest.mark.parametrize(
    ("fault", "faults"),
    [(never_waits_for_admission, 2), (takes_terms_for_any_boot, 2), (welcomes_before_storing, 0)],
)
def test_each_broken_way_of_joining_is_caught(fault, faults, monkeypatch):
    fault(monkeypatch)
    assert explore_joining(faults).breach[-1].endswith("comes on")
