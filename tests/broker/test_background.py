"""A fleet in real units counts the tail of every charger that is in service."""

from pathlib import Path

import pytest

from physical_sites import TRANSMITTER, physical_document, physical_site, rows, sampled_tail
from safewatt_agent.deployment import load_deployment
from safewatt_agent.messages import Halt, Report
from safewatt_broker import console
from safewatt_broker.provision import provision
from safewatt_broker.record import FleetFolder
from safewatt_broker.status import Roll
from safewatt_hardware.drivers import describe
from safewatt_model.errors import InputError
from safewatt_model.site import Site
from support import make_site

SOURCE = Path("site.toml")


@pytest.fixture
def folder(tmp_path):
    return FleetFolder(tmp_path / "fleet")


def run(folder, site):
    return provision(site, SOURCE, folder, "mqtt://127.0.0.1:1883", describe)


def counted(folder):
    """Return the background that a charger has been told to leave room for."""
    headroom = load_deployment(str(folder.chargers / "c0")).agent.headroom
    return folder.load().limit.threshold - headroom


def in_rows(count, *more):
    return physical_site([*rows(count, 5, 1), *more], range=1)


def with_zone(count):
    zones = [{"id": "z", "x": 0, "y": 0, "threshold": "4 W/m2"}]
    return Site.model_validate(physical_document(rows(count, 6, 3)) | {"zones": zones})


def test_one_more_charger_changes_nothing_for_the_others(folder):
    before, after = with_zone(33), with_zone(34)
    assert before.models != after.models
    run(folder, before)
    revision, rewritten = run(folder, before)
    assert (revision.has_new_orders, rewritten) == (False, [])
    at_first = counted(folder)
    revision, _ = run(folder, after)
    assert (revision.added, revision.moved, counted(folder)) == (["c33"], [], at_first)
    assert revision.gated == []
    assert counted(folder) >= sampled_tail(after.varied(models=before.models))


def test_many_more_chargers_lower_the_headroom_until_they_are_retired(folder):
    small, large = in_rows(1), in_rows(25)
    run(folder, small)
    at_first = counted(folder)
    assert run(folder, large)[0].has_new_orders
    assert counted(folder) >= sampled_tail(large) > 2 * at_first
    console.update(folder, small, SOURCE, describe)
    assert counted(folder) >= sampled_tail(large)
    console.retire(folder, [charger.id for charger in large.chargers[1:]])
    console.update(folder, small, SOURCE, describe)
    assert counted(folder) == at_first


def test_hardware_that_may_overshoot_has_a_longer_tail(folder):
    document = physical_document(range=1)
    document["chargers"][0]["driver"] = url = "scpi://127.0.0.1:5025?full_dbm=0&error_db=3"
    run(folder, site := Site.model_validate(document))
    assert counted(folder) >= sampled_tail(site) * describe(url).overshoot > 0.45


def test_another_standard_is_only_an_update(folder):
    run(folder, physical_site())
    console.update(folder, physical_site(limit={"standard": "gb-8702-public"}), SOURCE, describe)
    assert 0.38 < folder.load().orders["c0"].headroom < 0.4


def test_a_fleet_keeps_its_way_of_counting(folder):
    run(folder, physical_site())
    with pytest.raises(InputError, match="between plain numbers and real units"):
        run(folder, make_site([(0, 0)]))
    document = physical_document()
    document["models"]["fast"] = TRANSMITTER | {"frequency": "2.45 GHz"}
    with pytest.raises(InputError, match="'c0' would count too small a share"):
        run(folder, Site.model_validate(document))


def gates_in(folder, charger):
    neighbours = load_deployment(str(folder.chargers / charger)).agent.neighbours
    return [name for name in neighbours if name.startswith("gate~")]


def confirming(order, *names):
    return dict.fromkeys(names, Report(0, "running", [], order, Halt(0, False)))


def test_newcomers_are_gated_until_all_before_them_have_confirmed_or_retired(folder):
    run(folder, in_rows(2))
    revision, _ = run(folder, in_rows(25))
    assert revision.gated == revision.added != []
    (gate,) = folder.load().gates
    assert (gates_in(folder, "c0"), gates_in(folder, "c24")) == ([], [gate.name])
    assert gate.awaited((), confirming(0, "c0") | confirming(1, "c1")) == ["c0"]
    assert gate.awaited((), confirming(2, "c0")) == ["c1"]
    assert gate.awaited({"c1"}, confirming(1, "c0")) == []


def test_a_shut_gate_also_holds_one_that_comes_later_and_an_open_one_holds_none(folder):
    run(folder, in_rows(2))
    run(folder, in_rows(24))
    (gate,) = folder.load().gates
    later = in_rows(24, (500, 0))
    revision, _ = run(folder, later)
    assert (revision.has_new_orders, gates_in(folder, "c24")) == (False, [gate.name])
    folder.save(folder.load().with_opened({gate.name}))
    assert (run(folder, later)[0].gated, gates_in(folder, "c24")) == ([], [])
    assert [each.name for each in folder.load().gates] == [gate.name]


def test_a_charger_with_a_zones_old_headroom_keeps_the_gate_shut_until_it_is_replaced(folder):
    zones = [{"id": "z", "x": 0, "y": 0, "threshold": "5 W/m2"}]
    small, large = (Site.model_validate(in_rows(n).model_dump() | {"zones": zones}) for n in (1, 9))
    run(folder, small)
    assert run(folder, large)[0].moved == ["c0"]
    record, reports = folder.load(), confirming(1, "c0")
    waiting = Report(0, "joining", [record.gates[0].name], 1, Halt(0, False))
    assert Roll.of(record).waiting_for(waiting, reports) == ["c0 (before its move)"]
    assert Roll.of(record.with_retired({"c0"})).waiting_for(waiting, reports) == ["the witness"]


def test_a_gate_with_nobody_behind_it_is_forgotten(folder):
    run(folder, physical_site(range=1))
    console.update(folder, physical_site(limit={"background": "1 W/m2"}, range=1), SOURCE, describe)
    record = folder.load()
    assert record.with_opened({record.gates[0].name}).gates == ()
