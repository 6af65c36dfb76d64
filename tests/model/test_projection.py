import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.tables.projection import Position
from safewatt_model.site.file import load_site

SITE = "limit.threshold = 1\nmodels.default = {alpha = 1, beta = 1, range = 1}\n"
HEADER = "id,Latitude,Longitude\n"


@pytest.fixture
def load(tmp_path):
    def load(chargers, devices=None, more=""):
        lines = [SITE, more]
        for key, text in (("chargers", chargers), ("devices", devices)):
            if text:
                text = text if text.startswith("id") else HEADER + text
                (tmp_path / f"{key}.csv").write_text(text, encoding="utf-8")
                lines.append(f'{key} = "{key}.csv"')
        (tmp_path / "site.toml").write_text("\n".join(lines))
        site = load_site(tmp_path / "site.toml")
        return {each.id: (each.x, each.y) for each in (*site.chargers, *site.devices)}

    return load


def metres_per_degree(latitude):
    """North and east, by the usual series for WGS 84, which the projection does not use."""
    cosines = [math.cos(n * math.radians(latitude)) for n in range(7)]
    return (
        111132.954 - 559.822 * cosines[2] + 1.175 * cosines[4] - 0.0023 * cosines[6],
        111412.877 * cosines[1] - 93.504 * cosines[3] + 0.118 * cosines[5],
    )


@given(st.floats(-89, 89), st.floats(-180, 180), st.floats(-math.pi, math.pi))
def test_ten_metres_stay_ten_metres_and_keep_their_heading(latitude, longitude, heading):
    north, east = metres_per_degree(latitude)
    rise = 10 * math.sin(heading) / north
    east = metres_per_degree(latitude + rise / 2)[1]
    start = Position(latitude, longitude)
    end = Position(latitude + rise, longitude + 10 * math.cos(heading) / east)
    (x0, y0, _), (x1, y1, _) = (each.seen_from(start.grid_origin) for each in (start, end))
    assert 10 * (1 - 1e-4) <= math.hypot(x1 - x0, y1 - y0) <= 10 * (1 + 1e-6)
    turn = math.remainder(math.atan2(y1 - y0, x1 - x0) - heading, math.tau)
    assert abs(math.degrees(turn)) < 0.55


def test_a_place_depends_on_no_other_row_or_table(load):
    a, b, c = "a,51.4999,-0.1201\n", "b,51.5001,-0.1202\n", "c,51.5,-0.12\n"
    places = load(a + b + c)
    assert load(c + b, devices=a) == places
    assert load(b) == {"b": places["b"]}


@pytest.mark.parametrize(
    ("rows", "more", "east", "north"),
    [
        ("a,0,179.9999\nb,0,-179.9999\n", "", 22.264, 0),
        ("a,-0.0001,0\nb,0.0001,0\n", "", 0, 22.115),
        ("a,89.9999,0\nb,89.9999,180\n", "origin = [90, 0]", 0, 22.339),
    ],
)
def test_the_antimeridian_the_equator_and_the_pole_are_no_edge(load, rows, more, east, north):
    (x0, y0), (x1, y1) = load(rows, more=more).values()
    assert (x1 - x0, y1 - y0) == pytest.approx((east, north), abs=0.001)


@pytest.mark.parametrize(
    "table",
    [
        "id;lng (deg);Lat [°]\na;-70,25;-33,5\n",
        "a,33.5 S,70.25 W\n",
        "a,33.5°S,W 70.25\n",
        "id\tlat\tlong\na\t33°30'S\t70° 15' 0\" W\n",
    ],
)
def test_degrees_may_be_written_in_any_usual_way(load, table):
    assert load(table) == load("a,-33.5,-70.25\n")


def test_a_stated_origin_joins_degrees_to_metres(load):
    places = load("a,48.5363,9\n", "id,x,y\nd,3,4\n", "origin = [48.5363, 9]")
    assert places == {"a": (0, 0), "d": (3, 4)}


@pytest.mark.parametrize(
    ("chargers", "devices", "more", "message"),
    [
        ("a,48,9\n", "id,x,y\nd,3,4\n", "", "devices: is in metres, and chargers in latitude"),
        ("a,48,9\n", None, "zones = [{id='z', x=0, y=0, threshold=1}]", "zones: is in metres"),
        ("a,139.7,35.7\n", None, "", "line 2: the latitude 139.7 is outside -90 to 90; are"),
        ("a,35,200\n", None, "", "line 2: the longitude 200 is outside"),
        ("a,nan,0\n", None, "", "the latitude nan is outside"),
        ("a,48,9\n", "d,9,48\n", "", "is the most; are latitude and longitude swapped?"),
        ("a,9 E,48 N\n", None, "", "'9 E' is no latitude; are the columns swapped?"),
        ("a,48,9\nb,0,0\n", None, "", "line 3: is 5,"),
        ("a,48,9\n", None, "origin = [-48, -171]", "km from the origin"),
        ("a,48,9\nb,48\n", None, "", "line 3, longitude: is missing"),
        ("a,,,\nb,48,9\n", None, "", "line 2, latitude: is missing"),
        ("a,48.5362,9\nb,48.5364,9\n", None, "", "put origin = [48.5362, 9.0000] in the site"),
        ("a,48,9\n", None, "origin = [48]", "origin: must be [latitude, longitude]"),
        ("id,x,lat\na,1,48\n", None, "", "expected a header with x and y (or latitude and"),
    ],
)
def test_places_with_no_one_meaning_are_refused(load, chargers, devices, more, message):
    with pytest.raises(InputError) as refusal:
        load(chargers, devices, more)
    assert message in str(refusal.value)
