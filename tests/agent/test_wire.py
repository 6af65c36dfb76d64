import json

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from safewatt_agent.config import Demand, Zone
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.guard_messages import Answer, Hello, Question, Vouch
from safewatt_agent.protocol.operator_messages import Halt, Order
from safewatt_agent.strategies.heads.messages import Card, End, Move, Poll, Reply, Status, Want
from support import booted_agent, configs_of, make_site

CONFIGS = configs_of(make_site([(0, 0), (1, 0), (50, 0)]))
ZONES = {"cot": Zone(0, 0, 1.0, [[1.0, 0.0, 0.5]], 0.5)}
DEMANDS = {"cap-d": Demand(1.5, 2.0, False)}
MESSAGES = [
    Question(5, 1, ["a"]),
    Answer(5, 1, 250000),
    Card(5, 2, CONFIGS["b"].emitter, 1.5, 1000000, ["a"], [[0.5, -1.25]], ZONES, DEMANDS),
    Status(5, 3, 2, 250000),
    Want(),
    Poll(9, 100, ["a", "b"], ["a"]),
    Move(9, 1, {"a": 1000}),
    End(9, [[0.5, 2.0]]),
    Reply(9, 0, 0, 1000),
]
KINDS = {message.KIND: type(message) for message in MESSAGES}
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text("ab/#", max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text("ab", max_size=2), inner),
    max_leaves=5,
)


@st.composite
def damaged(draw):
    fields = json.loads(wire.encode(draw(st.sampled_from(MESSAGES))))
    target = fields["emitter"] if "emitter" in fields and draw(st.booleans()) else fields
    target[draw(st.sampled_from(sorted(target)))] = draw(JSON)
    return json.dumps(fields).encode()


@pytest.mark.parametrize("message", MESSAGES, ids=KINDS)
def test_a_message_survives_the_wire(message):
    assert wire.encode(wire.decode(wire.encode(message), KINDS)) == wire.encode(message)


def test_version_1_is_understood_with_keys_from_the_future():
    payload = b'{"v":1,"kind":"answer","boot":5,"number":1,"level":250000,"new":true}'
    assert vars(wire.decode(payload, KINDS)) == {"boot": 5, "number": 1, "level": 250000}


@pytest.mark.parametrize("level", ["-1", "1000001", "0.5", "true", "NaN", '"0"', "null"])
def test_an_answer_needs_a_whole_level_in_range(level):
    with pytest.raises(wire.WireError, match="level"):
        wire.decode(
            b'{"v":1,"kind":"answer","boot":5,"number":1,"level":%b}' % level.encode(), KINDS
        )


@given(st.binary() | damaged())
@example(b"[" * 30000)
@example(b"1" * 30000)
@example(b" " * 40000)
@example(b'{"v":2,"kind":"want"}')
def test_any_bytes_decode_or_raise_the_one_error(payload):
    try:
        message = wire.decode(payload, KINDS)
    except wire.WireError:
        return
    assert type(message) is KINDS[json.loads(payload)["kind"]]


@given(st.lists(damaged() | st.sampled_from(MESSAGES).map(wire.encode), max_size=8))
def test_no_message_makes_an_agent_raise_or_speak_as_another(payloads):
    agent = booted_agent(CONFIGS["a"])
    for second, payload in enumerate([wire.encode(MESSAGES[3]), *payloads, b"", b""]):
        agent.receive(4000 * second, "safewatt/test/charger/b/gossip", payload)
        for _ in range(300):
            agent.tick(4000 * second)
    assert agent.outbox.messages
    assert all(topic.startswith("safewatt/test/charger/a/") for topic, _ in agent.outbox.messages)


@pytest.mark.parametrize(
    "topic",
    [
        "safewatt/test/charger/c/to/a",
        "safewatt/test/charger/b/to/c",
        "safewatt/other/charger/b/to/a",
        "safewatt/test/charger/b",
        "safewatt/test/witness/to/a",
        "safewatt/test/operator/to/a",
    ],
)
def test_a_foreign_answer_is_counted_and_dropped(topic):
    agent = booted_agent(CONFIGS["a"])
    agent.guard.request(1000)
    agent.receive(0, topic, wire.encode(Answer(5, 1, 0)))
    assert (agent.dropped_count, agent.guard.unanswered()) == (1, ["b"])


def test_a_neighbours_hello_is_neither_dropped_nor_taken_for_a_welcome():
    agent = booted_agent(CONFIGS["a"], has_joined=False)
    agent.receive(0, "safewatt/test/charger/b/gossip", wire.encode(Hello(1, 1)))
    assert (agent.dropped_count, agent.waiting_for) == (0, ["b"])


def test_a_strategy_cannot_answer_for_the_guard():
    with pytest.raises(ValueError, match="only the guard"):
        booted_agent(CONFIGS["a"]).strategy.controls.send("b", Answer(5, 1, 0))


def test_a_charger_cannot_speak_for_the_witness_or_the_operator():
    agent = booted_agent(CONFIGS["a"])
    agent.guard.request(1000)
    for message in (Vouch(5, 1, ["b"]), Order(9, 1e9, 1, {}), Halt(9, True)):
        agent.receive(0, "safewatt/test/charger/b/to/a", wire.encode(message))
    assert (agent.dropped_count, agent.guard.unanswered()) == (3, ["b"])
    assert not agent.orders.has_unstored
