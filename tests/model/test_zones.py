import json
import math
import random

import pytest

from safewatt_model.field import Field
from safewatt_model.inputs.errors import InputError
from safewatt_model.referee.result import judge
from safewatt_model.referee.runs import Referee
from safewatt_model.site import Site
from safewatt_model.site.file import load_site, save_site
from support import EXAMPLES, make_site, naive_exposure, varied_site

SQUARE = [[2, -1], [4, -1], [4, 1], [2, 1]]


def zoned(site, **zone):
    return Site.model_validate(site.model_dump() | {"zones": [{"id": "z"} | zone]})


def samples(zone, chance):
    x, y, radius = zone.circle
    for _ in range(1500):
        inwards, turn = chance.choice([1, chance.random()]), chance.random()
        if ring := zone.outline:
            wall = chance.randrange(len(ring))
            (ax, ay), (bx, by) = ring[wall - 1], ring[wall]
            out = inwards * (ax + turn * (bx - ax)), inwards * (ay + turn * (by - ay))
            yield out[0] + (1 - inwards) * ring[0][0], out[1] + (1 - inwards) * ring[0][1]
        else:
            angle = math.tau * turn
            yield x + inwards * radius * math.cos(angle), y + inwards * radius * math.sin(angle)


@pytest.mark.parametrize("seed", range(20))
def test_a_zones_peak_is_over_every_sample_and_is_nearly_reached(seed):
    chance = random.Random(seed)
    x, y = chance.uniform(0, 6), chance.uniform(0, 6)
    shape = [
        {"x": x, "y": y},
        {"x": x, "y": y, "radius": 1e-7},
        {"x": x, "y": y, "radius": chance.uniform(0.1, 3)},
        {"corners": [[chance.uniform(0, 6), chance.uniform(0, 6)] for _ in range(3)]},
        {"corners": [[x, y], [x + 3, y + 1], [x + 3, y + 1.000001]]},
    ][seed % 5]
    site = zoned(varied_site(seed), threshold=12, **shape)
    power = {charger.id: chance.random() for charger in site.chargers}
    verdict = judge(Field(site), power).zones["z"]
    sampled = max(naive_exposure(site, power, *at) for at in samples(site.zones[0], chance))
    assert sampled <= verdict["peak"]
    x, y = verdict["peak_at"]
    beside = [(x + dx, y + dy) for dx in (-2e-6, 0, 2e-6) for dy in (-2e-6, 0, 2e-6)]
    assert verdict["peak"] <= 1.001 * max(naive_exposure(site, power, *at) for at in beside)
    assert verdict["safe"] == (verdict["peak"] <= 12)


@pytest.mark.parametrize(
    "shape",
    [
        {"x": 2, "y": 0},
        {"x": 3, "y": 0, "radius": 1},
        {"corners": SQUARE},
        {"corners": SQUARE[::-1]},
    ],
)
@pytest.mark.parametrize("range_m", [5, 2])
def test_a_zone_is_judged_at_its_edge_even_where_a_range_only_touches_it(shape, range_m):
    site = make_site([(0, 0)], range=range_m)
    for share, is_safe in ((1.00001, True), (0.99999, False)):
        result = judge(Field(zoned(site, threshold=share * 100 / 144, **shape)), {"a": 1})
        assert result.safe == is_safe
        assert result.zones["z"]["peak_at"] == pytest.approx((2, 0), abs=0.05)
        assert result.peak == pytest.approx(1, rel=1e-3)


def test_an_unlit_zone_has_the_background():
    site = zoned(make_site([(0, 0)], limit={"background": 0.1}), threshold=0.2, x=50, y=0)
    verdict = judge(Field(site), {"a": 1}).zones["z"]
    assert verdict == {"threshold": 0.2, "peak": 0.1, "peak_at": (50, 0), "safe": True}


def test_the_referee_names_the_rise_that_broke_a_zone_for_an_instant():
    site = zoned(make_site([(0, 0), (6, 0), (40, 0)], threshold=5), threshold=1, corners=SQUARE)
    referee = Referee(Field(site))
    referee.allow(0, "b", 9)
    for at_s, charger, power in ((1, "a", 1), (2, "b", 1), (3, "c", 1), (4, "a", 0)):
        referee.observe(at_s, charger, power)
    assert referee.worst_peak() < 5
    assert (referee.breach.at_s, referee.breach.charger, referee.breach.zone) == (2, "b", "z")
    assert referee.breach.exposure == pytest.approx(100 / 144 + 100 / 196, rel=1e-3)


@pytest.mark.parametrize(
    ("zone", "message"),
    [
        ({"corners": [[0, 0], [4, 0], [1, 1], [0, 4]]}, "corners: .*split"),
        ({"corners": [[0, 3], [2, -3], [-3, 1], [3, 1], [-2, -3]]}, "corners: .*split"),
        ({"corners": [[0, 0], [1, 1], [2, 2]]}, "corners: must enclose an area"),
        ({"corners": []}, "corners: must enclose an area"),
        ({"corners": SQUARE, "radius": 1}, "radius: cannot go with corners"),
        ({"x": 1}, "y: is missing"),
        ({"x": 1, "y": 1, "threshold": 0.1}, "threshold: 0.1 leaves no room"),
    ],
)
def test_a_bad_zone_is_refused_with_its_place(tmp_path, zone, message):
    document = make_site([(0, 0)], limit={"background": 0.1}).model_dump()
    path = tmp_path / "site.json"
    path.write_text(json.dumps(document | {"zones": [{"id": "z", "threshold": 1} | zone]}))
    with pytest.raises(InputError, match=rf"site.json: zones, entry 1 \('z'\), {message}"):
        load_site(path)


def test_zones_come_from_a_table(tmp_path):
    (tmp_path / "zones.csv").write_text("id,x,y,radius (m),threshold\nbed,1,2,3,0.5\nseat,4,5,,1\n")
    path = tmp_path / "site.json"
    path.write_text(json.dumps(make_site([(0, 0)]).model_dump() | {"zones": "zones.csv"}))
    assert [zone.circle for zone in load_site(path).zones] == [(1, 2, 3), (4, 5, 0)]


@pytest.mark.parametrize("name", ["site.toml", "site.json"])
def test_zones_and_demands_survive_saving(tmp_path, name):
    site = load_site(EXAMPLES / "nursery" / "site.toml")
    save_site(site, tmp_path / name)
    assert load_site(tmp_path / name) == site
