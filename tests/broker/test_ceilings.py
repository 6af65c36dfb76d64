"""Ceilings hold only together, so they change in two steps."""

from copy import copy
from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

import safewatt
from antenna_sites import at_worst_height, room
from physical_sites import physical_document, sampled_peak, uneven_hall
from provisioned import site_file
from safewatt_agent.config import FULL, Allowance, TailMap
from safewatt_agent.guard.rules import Guard
from safewatt_agent.guard.tail import Tail
from safewatt_agent.protocol import wire
from safewatt_agent.protocol.operator_messages import Halt, Session, inventory_of
from safewatt_agent.strategies.heads.head import _teams
from safewatt_agent.strategies.heads.messages import Card
from safewatt_agent.strategies.heads.search import Chart
from safewatt_broker.control import terms
from safewatt_broker.control.terms import Leave, next_terms
from safewatt_broker.fleet.allowances import keeps_allowance
from safewatt_broker.fleet.revision import found, revise
from safewatt_broker.fleet.roster import Roster
from safewatt_model.site import Site
from safewatt_model.site.generate import hall_site

SITE = uneven_hall(9, range=4)
FIRST = found(site_file(SITE), "f", "host", 1, uses_tls=False).record
STRICTER = SITE.model_copy(update={"limit": SITE.limit.model_copy(update={"margin": 2})})
SECOND = revise(FIRST, site_file(STRICTER)).record
WAITING = Leave(Halt(0, False), may_loosen=True, may_admit=True)


def sent(record, held, leave=WAITING, is_admitted=True):
    roster = Roster(record)
    session = Session("9", 1, 1, 0, "", 0, "", True, is_admitted, True, 0, 0)
    inventory = inventory_of(held, "", list(held.neighbours))
    return next_terms(roster, roster.config_of("c5"), 0, session, inventory, leave).allowance


def test_a_map_on_another_grid_counts_as_a_tail_that_is_all_new():
    guard = Guard(config := copy(Roster(FIRST).config_of("c5")), 1)
    guard.bar(False)
    guard.next_command()
    guard.command_confirmed()
    guard.request(1000)
    while guard.intent:
        guard.decide(100)
    shifted = wire.from_dict(Allowance, wire.as_dict(config.allowance))
    guard.set_limit(config.headroom, {}, shifted)
    assert (guard.level, guard.meets_limit) == (1000, True)
    shifted = wire.from_dict(Allowance, wire.as_dict(shifted))
    shifted.tail.west_um += 1
    guard.set_limit(config.headroom, {}, shifted)
    assert (0 < guard.level < 1000, guard.meets_limit) == (True, False)


@pytest.mark.parametrize(("before", "after"), [(FIRST, SECOND), (SECOND, FIRST)])
def test_a_charger_keeps_both_editions_until_all_do(before, after):
    held, wanted = (Roster(each).config_of("c5") for each in (before, after))
    old, new, between = held.allowance, wanted.allowance, sent(after, held)
    assert between.ceiling == min(old.ceiling, new.ceiling) < max(old.ceiling, new.ceiling)
    assert (between.tail.values() >= np.maximum(old.tail.values(), new.tail.values())).all()
    assert between.neighbours["c2"] == max(old.neighbours["c2"], new.neighbours["c2"])
    assert sent(after, held, replace(WAITING, is_edition_kept=True)) == new
    assert keeps_allowance(between, new)
    assert not keeps_allowance(new, between)
    assert not keeps_allowance(old, new)
    assert sent(after, held, replace(WAITING, is_edition_kept=True, may_loosen=False)) == between


def test_a_charger_that_boots_with_an_unknown_edition_or_none_waits_at_zero():
    held = Roster(FIRST).config_of("c5").copy()
    assert sent(SECOND, held, is_admitted=False).ceiling > 0
    assert sent(SECOND.changed(settled_edition="other"), held, is_admitted=False).ceiling == 0
    held.allowance = None
    assert sent(SECOND, held).ceiling == 0


def raised(config, level, answers):
    guard = Guard(config.copy(), 1)
    guard.next_command(), guard.command_confirmed(), guard.bar(False), guard.request(level)
    for name, answer in answers.items():
        guard.hear(name, 1, guard.intent.number, answer)
    guard.decide(10**6)
    guard.next_command(), guard.command_confirmed()
    return guard


def test_a_guard_stays_under_its_ceiling_and_counts_the_silent_at_theirs():
    config = Roster(FIRST).config_of("c5")
    ceiling = config.allowance.ceiling
    assert raised(config, FULL, dict.fromkeys(config.neighbours, 0)).level == ceiling < FULL
    assert FIRST.has_ceilings
    assert raised(config, 0.7 * ceiling, {}).level > 0
    assert raised(config, 0.7 * ceiling, dict.fromkeys(config.neighbours, FULL)).level == 0


def test_a_higher_tail_is_confirmed_only_after_a_new_proof():
    low, high = (Roster(each).config_of("c5") for each in (SECOND, FIRST))
    guard = raised(low, low.allowance.ceiling // 2, {})
    level = guard.level
    guard.set_limit(low.headroom, low.zones, high.allowance)
    guard.next_command(), guard.command_confirmed()
    assert (0 < guard.level < level, guard.meets_limit) == (True, False)
    guard.prove_again()
    for name in low.neighbours:
        guard.hear(name, 1, guard.intent.number, 0)
    guard.decide(10**6)
    assert guard.meets_limit


def test_whatever_guards_allow_is_safe_on_the_whole_field():
    roster, chance = Roster(FIRST), np.random.default_rng(0)
    levels = dict.fromkeys(roster.members, 0)
    for name in [*chance.permutation(list(levels)).tolist()] * 2:
        config = roster.config_of(name)
        for share in np.arange(1, 0.8, -0.005):
            if (level := int(share * config.allowance.ceiling)) > levels[name]:
                levels[name] = raised(config, level, levels).level or levels[name]
    assert 0.98 < sampled_peak(SITE, {name: level / FULL for name, level in levels.items()}) <= 1


def test_a_plane_lies_over_the_map_in_all_of_its_square():
    tail_map, chance = Roster(FIRST).config_of("c5").allowance.tail, np.random.default_rng(0)
    ticks = np.arange(8) * tail_map.step_um / 1e6
    axes = ticks - tail_map.west_um / 1e6, ticks - tail_map.south_um / 1e6
    mapped = RegularGridInterpolator(axes, np.reshape(tail_map.values(), (8, 8)).T)
    tail, corners = Tail(tail_map, (0, 0), 1), np.array([(-1, -1), (1, -1), (-1, 1), (1, 1)])
    for centre, half in zip(chance.uniform(-3, 3, (300, 2)), chance.random(300) ** 3, strict=True):
        value, *slopes = tail.plane_over(*centre, half)
        offsets = half * np.concatenate([corners, chance.uniform(-1, 1, (8, 2))])
        assert (mapped(centre + offsets) <= value + offsets @ slopes + 1e-12).all()


def test_antennas_that_face_down_are_safe_on_the_whole_field_at_whatever_guards_allow():
    panel = {"horizontal": 60, "vertical": 60, "side_lobes": "-15 dB"}
    document = room("ceiling", panel, {"floor_reflection": 0}, range=3.5)
    site = Site.model_validate(document | {"chargers": document["chargers"][:6]})
    roster = Roster(found(site_file(site), "f", "host", 1, uses_tls=False).record)
    levels = dict.fromkeys(roster.members, 0)
    for name in levels:
        config = roster.config_of(name)
        wishes = (int(share * config.allowance.ceiling) for share in np.arange(1, 0, -0.02))
        granted = (raised(config, each, levels).level for each in wishes)
        levels[name] = next(filter(None, granted), 0)
    places = np.reshape(np.mgrid[0:6:0.25, 0:8:0.25], (2, -1)).T
    exposure = sum(levels[c.id] / FULL * at_worst_height(site, c, places, 9) for c in site.chargers)
    assert 0.93 < exposure.max() / site.limit.threshold <= 1


def test_a_damaged_map_is_refused():
    fields = wire.as_dict(Roster(FIRST).config_of("c5").allowance.tail)
    for nodes in (fields["nodes"][4:], "-" + fields["nodes"][1:]):
        with pytest.raises(wire.WireError, match="not a map"):
            wire.from_dict(TailMap, fields | {"nodes": nodes})


@pytest.mark.parametrize("is_broken", [False, True])
def test_a_ceiling_rises_only_once_a_deaf_charger_has_made_room(monkeypatch, is_broken):
    if is_broken:
        monkeypatch.setattr(terms, "_next_allowance", lambda _, wanted, *__: wanted.allowance)
    site = hall_site(4)
    site = site.model_copy(update={"models": uneven_hall(4, range=1.5).models})
    newcomer = {"id": "new", "x": 9.5, "y": 2, "z": 3}
    events = [
        {"at_s": 5, "do": "join", "charger": newcomer},
        {"at_s": 5, "do": "deafen", "chargers": ["c2"], "for_s": 20},
    ]
    monkeypatch.setattr("safewatt_broker.control.operator.Operator.may_join", lambda *_: True)
    run = safewatt.simulate(site, scenario=safewatt.Scenario.model_validate({"events": events}))
    assert run.safe != is_broken
    assert run.power["new"] > 0.3


def test_a_head_leaves_out_a_charger_whose_ceiling_is_zero():
    """It would be told to rise by a millionth, and refuse, in round after round."""
    emitter = Roster(FIRST).emitters["c1"]
    cards = {
        name: Card(1, 0, emitter, 1.0, ceiling, [], [], {}, {})
        for name, ceiling in (("head", FULL), ("off", 0), ("falling", 0))
    }
    levels = {"head": 0, "off": 0, "falling": 1}
    chart = Chart(emitter, dict.fromkeys(cards, emitter), [], 1.0, 1)
    assert _teams("head", cards, levels, levels, chart) == [["falling", "head"]]


def test_ceilings_allow_for_the_map_where_a_limit_binds_between_chargers():
    document = physical_document([(2.1, 2.6), (2.8, 4.5), (4.8, 3.7)], range=1.7)
    document["limit"] = {"threshold": "0.04 W/m2", "heights": [0, 1]}
    assert safewatt.simulate(Site.model_validate(document)).share > 0.9
