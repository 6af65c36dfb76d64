import pytest

from safewatt_agent.protocol import wire
from safewatt_agent.protocol.guard_messages import Introduction, Question, Renewal
from safewatt_broker.control.witness import Witness, silence_ms
from support import configs_of, make_site

CONFIG = configs_of(make_site([(0, 0)], lease_s=10))["a"]
SILENCE_MS = silence_ms(CONFIG.lease_ms, CONFIG.cutoff_ms)


@pytest.fixture
def witness():
    witness = Witness("test")
    witness.enrol(0, "leased", SILENCE_MS)
    witness.enrol(0, "plain", None)
    witness.gone, witness.is_serving = {"retired"}, True
    return witness


def reply(witness, now_ms, sender, message):
    witness.receive(now_ms, f"safewatt/test/charger/{sender}/witness", wire.encode(message))
    return witness.outbox.pop()[1] if witness.outbox else None


def absent(witness, now_ms):
    return reply(witness, now_ms, "x", Question(1, 1, ["leased", "plain", "retired", "y"])).absent


def test_the_wait_covers_lease_cutoff_refresh_and_drift_on_both_clocks():
    assert SILENCE_MS / 1.04 > 10_000 / 0.96 + 1000 + 1000


def test_it_answers_for_a_leased_charger_only_after_a_whole_silence_of_its_own_watching(witness):
    assert absent(witness, SILENCE_MS) == ["retired"]
    assert absent(witness, SILENCE_MS + 1) == ["leased", "retired"]
    assert vars(reply(witness, 50_000, "leased", Renewal(7, 3))) == {"boot": 7, "number": 3}
    assert absent(witness, 50_000 + SILENCE_MS) == ["retired"]


def test_it_grants_nothing_to_the_retired_or_the_unknown(witness):
    witness.enrol(0, "retired", SILENCE_MS)
    assert [reply(witness, 0, name, Renewal(7, 3)) for name in ("retired", "y")] == [None, None]


def test_it_welcomes_for_the_retired_alone(witness):
    introduction = Introduction(CONFIG.emitter, ["leased", "retired"])
    assert reply(witness, 10**6, "new", introduction).retired == ["retired"]


def test_it_answers_for_nobody_who_shows_signs_of_life(witness):
    witness.suspects = {"retired"}
    assert absent(witness, SILENCE_MS + 1) == ["leased"]


def test_rubbish_is_counted_and_dropped(witness):
    witness.receive(0, "safewatt/test/charger/a/ask", b"\xff")
    witness.receive(0, "safewatt/other/charger/leased/witness", wire.encode(Renewal(1, 1)))
    assert (witness.dropped_count, witness.outbox) == (2, [])
