"""Sites that are too large or too crowded are refused before any work on them."""

import pytest

from physical_sites import physical_document, rows
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.schema import read_document, validate
from safewatt_model.inputs.text_limits import MAX_NESTING
from safewatt_model.site import Site, size_limits


def plain_document(places, range_m):
    models = {"default": {"alpha": 1, "beta": 1, "range": range_m}}
    return physical_document(places) | {"limit": {"threshold": 1}, "models": models}


@pytest.mark.parametrize("key", ["chargers", "devices", "zones"])
def test_a_count_is_refused_before_any_entry_is_read(tmp_path, key):
    document = physical_document() | {key: [None] * (size_limits.MAX_COUNTS[key] + 1)}
    with pytest.raises(InputError, match=f"{key}, and a site may have"):
        validate(Site, document, tmp_path)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: plain_document([(0, 0)] * 5002, 6), "has 5,001 other chargers within 12 m"),
        (lambda: physical_document([(0, 0)] * 5002), "has 5,001 other chargers"),
        (lambda: plain_document(rows(6000, 80, 4), 100_000), "range of the model 'default'"),
        (lambda: plain_document(rows(12_100, 110, 1), 19.5), "pairs of neighbours"),
        (lambda: plain_document(rows(4900, 70, 1), 100), "a charger and a device"),
    ],
)
def test_a_crowd_is_refused(tmp_path, make, message):
    with pytest.raises(InputError, match=message):
        validate(Site, make(), tmp_path)


def test_thousands_of_chargers_may_all_be_neighbours(tmp_path):
    assert len(validate(Site, plain_document(rows(2000, 50, 1), 100), tmp_path).chargers) == 2000


@pytest.mark.parametrize(
    ("name", "nest"),
    [
        ("a.json", lambda depth: '{"a":' * depth + "1" + "}" * depth),
        ("a.toml", lambda depth: "a = " + "[" * (depth - 1) + "]" * (depth - 1)),
        ("a.toml", lambda depth: " . ".join(['"a"'] * depth) + " = 1"),
    ],
)
def test_nesting_has_a_limit(tmp_path, name, nest):
    path = tmp_path / name
    path.write_text(nest(MAX_NESTING))
    assert list(read_document(path)) == ["a"]
    for depth in (MAX_NESTING + 1, 200_000):
        path.write_text(nest(depth))
        with pytest.raises(InputError, match="nested too deeply"):
            read_document(path)


def test_dots_in_comments_and_text_are_no_nesting(tmp_path):
    dots = "-." * 40
    text = f'# {dots}\na = \'{dots}\'\nb = """\n"{dots}\n"""\nc = 1.5\n'
    (path := tmp_path / "a.toml").write_text(text)
    assert list(read_document(path)) == ["a", "b", "c"]
    path.write_text(f"{text}{dots}d = ")
    with pytest.raises(InputError, match="nested too deeply"):
        read_document(path)


@pytest.mark.parametrize(
    ("name", "listing"),
    [
        ("a.toml", lambda count: "[[devices]]\nid = 1\n" * count + "# [[devices]]\n"),
        (
            "a.toml",
            lambda count: "# devices = []\ndevices = [" + "{id = '}{'}, # {}\n" * count + "]",
        ),
        ("a.json", lambda count: '{"devices": [' + ",".join([r'{"id": "\"{"}'] * count) + "]}"),
    ],
)
def test_a_long_list_is_refused_before_it_is_parsed(tmp_path, name, listing):
    (path := tmp_path / name).write_text(listing(10))
    assert len(read_document(path, {"devices": 10})["devices"]) == 10
    path.write_text(listing(11) + "which no parser would take")
    with pytest.raises(InputError, match="devices: there are over 10 devices"):
        read_document(path, {"devices": 10})
