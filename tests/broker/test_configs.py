import pytest
from hypothesis import given
from hypothesis import strategies as st

from safewatt_agent.protocol import wire
from safewatt_broker.fleet.configs import wire_name
from safewatt_broker.mqtt.address import parse_broker_url
from safewatt_model.inputs.errors import InputError
from support import configs_of, make_site, transformed


@given(st.text(min_size=1), st.text(min_size=1))
def test_any_id_gets_a_valid_name_of_its_own(first, second):
    names = {wire.name(wire_name(text)) for text in (first, second, wire_name(first))}
    assert len(names) == len({first, second, wire_name(first)})


@pytest.mark.parametrize("shift", [0, 5_400_000])
def test_chargers_whose_discs_only_touch_are_neighbours_to_each_other(shift):
    site = transformed(make_site([(0.1, 0.2), (6.1, 8.2), (6.1, 18.21)]), shift=shift)
    neighbours = {name: list(config.neighbours) for name, config in configs_of(site).items()}
    assert neighbours == {"a": ["b"], "b": ["a"], "c": []}


def test_a_step_is_counted_at_no_less_than_it_emits():
    assert configs_of(make_site([(0, 0)], levels=4))["a"].emitter.steps == [
        0,
        333334,
        666667,
        10**6,
    ]


def test_a_url_may_hold_a_login_that_is_never_shown():
    broker = parse_broker_url("mqtt://me:s%40cret@[::1]")
    assert (str(broker), broker.username, broker.password) == ("mqtt://[::1]:1883", "me", "s@cret")


@pytest.mark.parametrize("url", ["localhost", "http://x", "mqtt://u:secret@x:99999", "mqtt://a..b"])
def test_a_bad_url_is_refused(url):
    with pytest.raises(InputError, match="expected mqtt://HOST:PORT") as refusal:
        parse_broker_url(url)
    assert "secret" not in str(refusal.value)
