"""A fleet in real units counts the tail of every charger that is in service."""

import pytest

from physical_sites import TRANSMITTER, physical_document, physical_site, rows, sampled_tail
from provisioned import run, set_stage, update
from safewatt.boards.modules import sources_for
from safewatt_agent.config import FULL
from safewatt_agent.deployment import load_deployment
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_broker.fleet.record import LegacyFolder, Stage
from safewatt_hardware.drivers import describe
from safewatt_model.inputs.errors import InputError
from safewatt_model.site import Site
from support import make_site


@pytest.fixture
def folder(tmp_path):
    return FleetFolder(tmp_path / "fleet")


def allowance(folder):
    return load_deployment(str(folder.chargers / "c0")).agent.allowance


def counted(folder):
    """Return the most that a charger has been told to leave room for."""
    return max(allowance(folder).tail.values())


def in_rows(count, *more):
    return physical_site([*rows(count, 5, 1), *more], range=1)


def with_zone(count):
    zones = [{"id": "z", "x": 0, "y": 0, "threshold": "4 W/m2"}]
    return Site.model_validate(physical_document(rows(count, 6, 3)) | {"zones": zones})


def test_one_more_charger_leaves_the_others_their_ranges(folder):
    before, after = with_zone(33), with_zone(34)
    assert before.models != after.models
    run(folder, before)
    revision, rewritten = run(folder, before)
    assert (revision.has_new_orders, rewritten) == (False, [])
    revision, _ = run(folder, after)
    assert (revision.added, revision.moved) == (["c33"], [])


def test_only_chargers_that_serve_take_room(folder):
    small, large = in_rows(1), in_rows(25)
    run(folder, small)
    at_first = counted(folder)
    run(folder, large)
    assert counted(folder) == at_first
    set_stage(folder, Stage.SERVING, [charger.id for charger in large.chargers])
    update(folder, small)
    assert counted(folder) > 2 * at_first
    set_stage(folder, Stage.RETIRED, [charger.id for charger in large.chargers[1:]])
    update(folder, small)
    assert counted(folder) == at_first


def test_a_small_room_has_no_ceilings(folder):
    run(folder, physical_site(rows(9, 3, 4)))
    assert (allowance(folder).ceiling, allowance(folder).neighbours) == (FULL, {})
    assert not folder.load().has_ceilings


@pytest.mark.parametrize("site", [physical_site(), make_site([(0, 0)])], ids=["real", "plain"])
def test_only_a_board_in_real_units_carries_the_tail(folder, site):
    run(folder, site)
    sources = sources_for(load_deployment(str(next(folder.chargers.iterdir()))), [])
    assert sum(each.stem in ("tail", "tails") for each in sources) == 2 * site.is_physical


def test_agents_of_the_first_release_get_the_tail_as_background_until_they_are_upgraded(folder):
    run(folder, site := in_rows(9))
    legacy = {"legacy": LegacyFolder(driver="sim://", zones={})}
    folder.save(folder.load().with_members({"c0": legacy}).changed(edition=""))
    update(folder, site)
    assert (allowance(folder), folder.load().site_of([]).has_whole_field) == (None, False)
    assert folder.load().limit.background >= sampled_tail(site)
    folder.save(folder.load().with_members({"c0": {"legacy": None}}))
    update(folder, site)
    assert (folder.load().limit.background, counted(folder) > 0) == (0, True)


def test_hardware_that_may_overshoot_has_a_longer_tail(folder):
    document = physical_document(range=1)
    document["chargers"][0]["driver"] = url = "scpi://127.0.0.1:5025?full_dbm=0&error_db=3"
    run(folder, site := Site.model_validate(document))
    level = allowance(folder).ceiling / FULL
    assert counted(folder) >= level * sampled_tail(site) * describe(url).overshoot > 0.45


def test_another_standard_is_only_an_update(folder):
    run(folder, physical_site())
    update(folder, physical_site(limit={"standard": "gb-8702-public"}))
    assert folder.load().limit.headroom == 0.4


def test_a_fleet_keeps_its_way_of_counting(folder):
    run(folder, physical_site())
    with pytest.raises(InputError, match="between plain numbers and real units"):
        run(folder, make_site([(0, 0)]))
    document = physical_document()
    document["models"]["fast"] = TRANSMITTER | {"frequency": "2.45 GHz"}
    with pytest.raises(InputError, match="'c0' would count too small a share"):
        run(folder, Site.model_validate(document))


def test_newcomers_in_real_units_are_said_to_wait_for_room(folder):
    run(folder, in_rows(2))
    revision, _ = run(folder, in_rows(25))
    assert revision.gated == revision.added != []
