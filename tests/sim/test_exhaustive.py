import pytest

from broken_guards import BROKEN_GUARDS, ConfirmsWithoutProof, RemembersAnswers
from safewatt_sim.exhaustive.search import explore


@pytest.mark.parametrize(("requests", "faults"), [(2, 1), (4, 0)])
def test_the_real_guard_allows_no_breach(requests, faults):
    found = explore(requests, faults)
    assert found.breach is None
    assert found.states > 50_000


@pytest.mark.parametrize("guard", [*BROKEN_GUARDS, ConfirmsWithoutProof])
def test_each_broken_guard_is_caught(guard):
    found = explore(*((3, 0) if guard is RemembersAnswers else (2, 1)), guard)
    assert found.breach[-1].endswith(("%", "confirms the limit"))
