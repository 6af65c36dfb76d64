import math
import os
import sys
from types import SimpleNamespace

import pytest

import provisioned
from provisioned import set_stage, update
from safewatt_agent.cpython.process import BusyError, locked
from safewatt_agent.deployment import load_deployment
from safewatt_agent.guard.memory import recall
from safewatt_agent.protocol.operator_messages import Halt
from safewatt_agent.storage import FileStorage
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_broker.fleet.record import Stage
from safewatt_model.inputs.errors import InputError
from safewatt_model.site import Site, Zone
from support import make_site

PAIR = make_site([(0, 0), (1, 0)])


@pytest.fixture
def folder(tmp_path):
    return FleetFolder(tmp_path / "fleet")


def run(folder, site, url="mqtts://127.0.0.1:8883"):
    return provisioned.run(folder, site, url)


def files(folder):
    return {path: path.read_bytes() for path in folder.root.rglob("*") if path.is_file()}


def with_chargers(site, **changes):
    chargers = [each.model_copy(update=changes.get(each.id, {})) for each in site.chargers]
    return site.model_copy(update={"chargers": tuple(chargers)})


def opened(folder, charger):
    here = str(folder.chargers / charger)
    deployment = load_deployment(here)
    copy = FileStorage(here, deployment.storage).read(0)
    return deployment.agent, recall(deployment.agent.name, [copy])[0]


def test_all_is_private_and_a_second_run_changes_nothing(folder):
    run(folder, PAIR)
    next((folder.chargers / "a" / "storage").iterdir()).write_text("the agent's own")
    before = files(folder)
    assert {path.stat().st_mode & 0o777 for path in before} == {0o600}
    revision, rewritten = run(folder, PAIR)
    assert (revision.added, revision.has_new_orders, rewritten) == ([], False, [])
    assert files(folder) == before


def test_what_was_stored_in_another_fleet_is_never_read(folder, tmp_path):
    other = FleetFolder(tmp_path / "other")
    run(folder, PAIR)
    run(other, PAIR)
    (other.chargers / "a" / "config.json").replace(folder.chargers / "a" / "config.json")
    assert opened(folder, "a")[1] is None


def test_people_are_told_the_sites_latest_name_and_never_a_garbled_one(folder):
    for name in ("Küche 1/2", "big_hall"):
        run(folder, PAIR.model_copy(update={"name": name}))
        assert folder.load().title == name
    assert folder.load().model_copy(update={"site_name": ""}).title == "fleet"


def test_a_damaged_certificate_is_made_anew_and_a_damaged_key_is_named(folder):
    run(folder, PAIR)
    (folder.broker / "server.pem").write_text("rubbish")
    run(folder, PAIR)
    assert "BEGIN CERTIFICATE" in (folder.broker / "server.pem").read_text()
    (folder.broker / "ca-key.pem").write_text("rubbish")
    with pytest.raises(InputError, match=r"ca-key\.pem: is not a key"):
        run(folder, PAIR)


def test_a_charger_holds_no_password_but_its_own(folder):
    run(folder, PAIR)
    text = (folder.chargers / "a" / "config.json").read_text()
    assert [user for user, password in folder.load().logins.items() if password in text] == ["a"]


def test_an_added_charger_has_to_join_and_starts_out_stopped_if_the_fleet_is(folder):
    run(folder, PAIR)
    folder.save(folder.load().with_halt(Halt(1, True)))
    logins = folder.load().logins
    revision, rewritten = run(folder, make_site([(0, 0), (1, 0), (10.5, 0)]))
    config, memory = opened(folder, "c")
    assert (revision.added, rewritten, list(config.neighbours)) == (["c"], ["c"], ["b"])
    assert (memory.has_joined, memory.halt.is_stopped) == (False, True)
    assert opened(folder, "a")[1].has_joined
    assert logins.items() < folder.load().logins.items()


def test_a_moved_charger_counts_in_both_places_until_it_is_heard_from(folder):
    run(folder, PAIR)
    revision, _ = run(folder, with_chargers(PAIR, b={"x": 50}))
    config, memory = opened(folder, "b")
    assert (revision.moved, memory.has_joined, list(config.neighbours)) == (["b"], False, [])
    assert config.name != "b"
    assert list(opened(folder, "a")[0].neighbours) == ["b"]


def test_a_charger_left_out_of_the_site_still_counts_and_a_retired_one_stays_retired(folder):
    run(folder, PAIR)
    assert run(folder, make_site([(0, 0)]))[0].unlisted == ["b"]
    assert list(opened(folder, "a")[0].neighbours) == ["b"]
    set_stage(folder, Stage.RETIRED, ["b"])
    assert run(folder, PAIR)[0].retired == ["b"]
    assert "b" not in folder.load().logins


def test_a_retired_charger_stays_retired_when_a_zone_is_added(folder):
    run(folder, PAIR)
    set_stage(folder, Stage.RETIRED, ["b"])
    zones = (Zone(id="cot", x=1, y=0, radius=0.5, threshold=1),)
    revision, _ = run(folder, PAIR.varied(zones=zones))
    assert (revision.added, revision.moved, revision.retired) == ([], [], ["b"])
    assert [member.name for member in folder.load().in_service] == ["a"]


def test_a_typo_that_is_taken_back_leaves_no_trace_but_in_the_journal(folder):
    run(folder, PAIR)
    before, journal = files(folder), folder.load().orders
    assert run(folder, make_site([(0, 0), (1, 0)], alpha=1000))[0].moved == ["a", "b"]
    assert run(folder, PAIR)[0].moved == []
    assert len(folder.load().orders) == 3
    folder.save(folder.load().changed(orders=journal))
    assert files(folder) == before


def test_the_records_folder_is_synced_after_each_save(folder, monkeypatch):
    run(folder, PAIR)
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    folder.save(folder.load().with_halt(Halt(1, True)))
    assert synced == [folder.record_path.stat().st_ino, folder.broker.stat().st_ino]


def test_on_windows_the_lock_is_a_locked_byte(tmp_path, monkeypatch):
    held = set()

    def locking(descriptor, mode, _):
        if (file := os.fstat(descriptor).st_ino) in held:
            raise PermissionError
        held.add(file)

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(LK_NBLCK=2, locking=locking))
    monkeypatch.setattr(sys, "platform", "win32")
    with locked(tmp_path), pytest.raises(BusyError), locked(tmp_path):
        pass


def test_the_guards_count_a_drivers_steps_and_error(folder):
    drivers = {
        "a": {"driver": "gpio://?enable=17&error_db=3"},
        "b": {"driver": "scpi://127.0.0.1:1?full_dbm=0"},
    }
    run(folder, with_chargers(make_site([(0, 0), (1, 0)], levels=3), **drivers))
    config = opened(folder, "b")[0]
    assert (config.emitter.alpha, config.emitter.steps) == (100, [0, 500_000, 1_000_000])
    assert config.neighbours["a"].alpha == pytest.approx(199.53, abs=0.01)
    assert config.neighbours["a"].steps == [0, 1_000_000]


@pytest.mark.parametrize("charger_id", ["../x", "a/#", ".", "-rf", "x" * 300, "Küche 1"])
def test_any_id_gets_a_folder_of_its_own_inside_the_fleets(folder, charger_id):
    run(folder, with_chargers(PAIR, a={"id": charger_id}))
    configs = list(folder.root.parent.rglob("config.json"))
    assert [path.parent.parent for path in configs] == [folder.chargers] * 2


@pytest.mark.parametrize(
    ("change", "model", "message"),
    [
        ({"driver": "gipo://?enable=1"}, {}, "charger 'b', driver: unknown driver 'gipo'"),
        (
            {"driver": "gpio://?enable=4&pulse=5&delay_ms=5000"},
            {"lease_s": 10},
            "charger 'b', driver: its delay_ms is a part of cutoff_s",
        ),
        ({"driver": "gpio://?enable=4&pulse=4"}, {}, "charger 'b', driver: .*4"),
        (
            {"driver": "gpio://?enable=4"},
            {"lease_s": 5},
            "charger 'b', driver: it cannot switch itself",
        ),
        ({"driver": "scpi://127.0.0.1:5025?full_dbm=3"}, {}, "'a' uses 127.0.0.1:5025 too"),
        ({"id": "A"}, {}, "charger 'A': differs from 'a' only in case"),
    ],
)
def test_bad_hardware_is_refused_by_name_and_nothing_is_written(folder, change, model, message):
    first = "gpio://?enable=4&pulse=5" if model else "scpi://127.0.0.1:5025?full_dbm=0"
    site = with_chargers(make_site([(0, 0), (1, 0)], **model), a={"driver": first}, b=change)
    with pytest.raises(InputError, match=message):
        run(folder, site)
    assert not folder.root.exists()


def test_zones_with_more_corners_than_terms_could_carry_are_refused(folder):
    ring = [(math.cos(n / 5.1), math.sin(n / 5.1)) for n in range(32)]
    zones = [{"id": f"z{n}", "corners": ring, "threshold": 1} for n in range(20)]
    site = Site.model_validate(PAIR.model_dump(mode="json") | {"zones": zones})
    with pytest.raises(InputError, match=r"charger 'a': has over .* bytes of zones"):
        run(folder, site)


def test_an_update_takes_a_limit_but_no_change_of_chargers(folder):
    run(folder, PAIR)
    assert update(folder, make_site([(0, 0), (1, 0)], threshold=1)).unconfirmed == ["a", "b"]
    assert (folder.load().order_number, opened(folder, "a")[0].headroom) == (1, 1)
    before = files(folder)
    with pytest.raises(InputError, match="that takes safewatt provision"):
        update(folder, with_chargers(PAIR, b={"x": 2}))
    assert files(folder) == before
