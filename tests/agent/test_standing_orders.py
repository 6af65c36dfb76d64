"""Rules 9 to 11, stops and twins, on one agent's core."""

import json

import pytest

from safewatt_agent.core import Agent
from safewatt_agent.guard.memory import first_memory, recall
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.guard_messages import Introduction, Welcome
from safewatt_agent.protocol.operator_messages import Halt, Order, Terms, order_of
from safewatt_agent.strategies.interface import Strategy
from support import booted_agent, configs_of, make_site, store

CONFIGS = configs_of(make_site([(0, 0), (1, 0), (2, 0)]))
OLD = configs_of(make_site([(0, 0), (1, 0)]))["a"]
INTRODUCTION = Introduction(CONFIGS["c"].emitter, [])
# Storage as the first release wrote it.
VERSION_1 = (
    b'{"version": 1, "owner": "a", "sequence": 3, "has_joined": true, "order": {"number": 2, '
    b'"headroom": 0.75, "gain": 1.5, "demands": {}}, '
    b'"halt": {"number": 4, "is_stopped": true}, "newcomers": {}}'
)


def tell(agent, topic, message):
    agent.receive(0, f"safewatt/test/{topic}", wire.encode(message))


def said(agent, kind):
    messages, agent.outbox.messages = agent.outbox.messages, []
    return [fields for _, payload in messages if (fields := json.loads(payload))["kind"] == kind]


def fresh_copies():
    return [first_memory(OLD, True).pack()] * 2


def test_a_newcomer_is_welcomed_only_once_every_copy_is_written():
    agent, copies = booted_agent(OLD), fresh_copies()
    for _ in range(2):
        tell(agent, "charger/c/to/a", INTRODUCTION)
    assert not said(agent, "welcome")
    store(agent, copies)
    assert said(agent, "welcome")
    assert all("c" in booted_agent(OLD, copies=[copy, b""]).config.neighbours for copy in copies)


def test_a_newcomer_found_in_one_copy_alone_is_not_yet_welcomed():
    agent, copies = booted_agent(OLD), fresh_copies()
    tell(agent, "charger/c/to/a", INTRODUCTION)
    copy, parts = agent.orders.begin_write()[0]
    copies[copy] = b"".join(parts)
    rebooted = Agent(OLD, 6, Strategy, copies)
    tell(rebooted, "charger/c/to/a", INTRODUCTION)
    assert not said(rebooted, "welcome")
    assert rebooted.orders.begin_write()[0][0] != copy


def test_a_copy_cut_at_any_length_loses_nothing_that_was_acknowledged():
    agent, copies = booted_agent(OLD), fresh_copies()
    tell(agent, "charger/c/to/a", INTRODUCTION)
    store(agent, copies)
    for length in range(len(copies[0]) - 1):
        cut = copies[0][:length]
        assert recall("a", [cut, copies[1]])[1] == 1
        assert "c" in recall("a", [copies[1], cut])[0].neighbours
        assert recall("a", [cut, cut])[0] is None


@pytest.mark.parametrize(
    "copy", [b"", first_memory(CONFIGS["b"], True).pack()], ids=["none", "b's"]
)
def test_without_its_own_memory_it_stays_off_and_says_why(copy):
    agent = booted_agent(OLD, copies=[copy, copy])
    agent.guard.request(1)
    assert (agent.state, agent.guard.intent, agent.guard.answer()) == ("storage", None, 0)
    installed_again = booted_agent(OLD, copies=fresh_copies())
    installed_again.guard.request(1)
    assert installed_again.guard.intent.level == 1


def test_a_neighbour_that_terms_took_away_does_not_come_back_from_the_folder():
    memory = first_memory(OLD, True)
    memory.zones = {}
    config = configs_of(make_site([(0, 0), (1, 0)]))["a"]
    assert booted_agent(config, copies=[memory.pack()] * 2).config.neighbours == {}


def test_storage_of_version_1_opens_whole():
    from zlib import crc32

    agent = booted_agent(OLD, copies=[b"%08x %b\n" % (crc32(VERSION_1), VERSION_1)] * 2)
    assert (agent.state, agent.config.headroom, agent.config.gain) == ("stopped", 0.75, 1.5)


def test_a_newcomer_stays_off_until_each_neighbour_is_heard_from_or_retired():
    agent = booted_agent(CONFIGS["c"], has_joined=False)
    tell(agent, "charger/a/to/c", Welcome(["b"]))
    assert (agent.state, agent.waiting_for, agent.guard.may_raise) == ("joining", ["b"], False)
    tell(agent, "witness/to/c", Welcome(["b"]))
    agent.tick(0)
    store(agent, fresh_copies())
    assert agent.state == "running"


def test_a_limit_is_stored_before_it_is_used_or_confirmed_and_an_old_one_never_returns():
    agent = booted_agent(OLD)
    tell(agent, "operator/to/a", Order(2, 9.0, 1.0, {}))
    assert (agent.config.headroom, said(agent, "report")[-1]["order"]) == (1.5, 0)
    tell(agent, "operator/to/a", Order(1, 99.0, 1.0, {}))
    store(agent, fresh_copies())
    assert (agent.config.headroom, said(agent, "report")[-1]["order"]) == (9, 2)


def test_a_stop_acts_at_once_survives_a_reboot_and_outranks_an_old_resume():
    agent, copies = booted_agent(OLD), fresh_copies()
    tell(agent, "operator/to-all", Halt(2, True))
    assert agent.guard.is_barred
    store(agent, copies)
    rebooted = booted_agent(OLD, copies=copies)
    for number, state in ((1, "stopped"), (2, "stopped"), (3, "running")):
        tell(rebooted, "operator/to-all", Halt(number, False))
        store(rebooted, copies)
        assert rebooted.state == state


def admitting(agent, boot=5, step=0):
    order, halt = order_of(agent.config), Halt(0, False)
    return Terms(boot, step, order, {}, {}, [], halt, is_admitted=True, goal="", goal_ms=0)


def test_only_terms_for_this_very_boot_and_step_admit_a_charger():
    config = OLD.copy()
    config.needs_admission = True
    agent, copies = booted_agent(config), fresh_copies()
    for terms, state in (
        (admitting(agent, boot=4), "admission"),
        (admitting(agent, step=1), "admission"),
        (admitting(agent), "running"),
    ):
        tell(agent, "operator/to/a", terms)
        store(agent, copies)
        assert (agent.state, agent.guard.is_barred) == (state, state != "running")
    assert booted_agent(config, copies=copies, boot=6).state == "admission"


def test_what_devices_want_costs_no_write_and_ends_in_its_time():
    agent, copies = booted_agent(OLD), fresh_copies()
    tell(agent, "operator/to/a", admitting(agent))
    store(agent, copies)
    terms = admitting(agent, step=1)
    terms.order.gain, terms.goal_ms = 7.0, 1000
    tell(agent, "operator/to/a", terms)
    assert (agent.config.gain, agent.orders.has_unstored) == (7, False)
    agent.tick(1000)
    assert agent.config.gain == 0


def test_a_welcome_is_of_a_place_and_not_of_a_name():
    agent = booted_agent(OLD)
    tell(agent, "charger/b/to/a", INTRODUCTION)
    store(agent, fresh_copies())
    assert not said(agent, "welcome")
    tell(agent, "charger/b/to/a", Introduction(OLD.neighbours["b"], []))
    assert said(agent, "welcome")


def exchange(agents, now_ms):
    for _ in range(5):
        for agent in agents:
            agent.tick(now_ms)
            messages, agent.outbox.messages = agent.outbox.messages, []
            for topic, payload in messages:
                for hearer in agents if topic.endswith("gossip") else ():
                    hearer.receive(now_ms, topic, payload)


def test_two_agents_with_one_id_both_go_off_until_one_is_gone():
    first, second = (booted_agent(OLD, Strategy, boot=boot) for boot in (5, 6))
    exchange([first], 0)
    for now_ms in range(1000, 60_000, 3000):
        exchange([first, second], now_ms)
        assert (first.state, second.state, first.guard.is_barred) == ("twin", "twin", True)
    exchange([first], 90_000)
    assert first.state == "running"


def test_a_late_hello_from_the_last_boot_is_no_twin():
    before, after = (booted_agent(OLD, Strategy, boot=boot) for boot in (5, 6))
    before.tick(0)
    after.receive(0, *before.outbox.messages[-1])
    exchange([after], 0)
    assert after.state == "running"
