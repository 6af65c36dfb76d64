import json
from collections import Counter, defaultdict

import pytest

import safewatt
from support import events_in, naive_exposure, square

SITE = square(devices=[(0, 0), (0.1, 0), (2, 2), (1, 2)])
HALL = {
    "limit": {"threshold": "0.4 W/m2", "heights": [0, 2]},
    "models": {"default": {"eirp": "3 W", "frequency": "915 MHz", "range": 4}},
    "chargers": [{"id": f"c{n}", "x": 3 * n, "y": 0, "z": 2.6} for n in range(5)],
    "devices": [{"id": f"d{n}", "x": 3 * n, "y": 0} for n in range(5)],
    "zones": [{"id": "cot", "x": 0, "y": 0, "radius": 1, "threshold": "0.2 W/m2"}],
}
FAULTS = {
    "network": {"loss": 0.1, "duplicate": 0.1},
    "events": [
        {"at_s": 6, "do": "misbehave", "chargers": ["a"], "strategy": "greedy", "for_s": 20},
        {"at_s": 10, "do": "crash", "chargers": ["b"]},
        {"at_s": 11, "do": "partition", "chargers": ["c"], "for_s": 3},
        {"at_s": 15, "do": "pause", "chargers": ["d"], "for_s": 6},
        {"at_s": 30, "do": "restart", "chargers": ["b"]},
    ],
}


@pytest.fixture(scope="module")
def traced(tmp_path_factory):
    path, scenario = tmp_path_factory.mktemp("run") / "t", safewatt.Scenario.model_validate(FAULTS)
    return safewatt.simulate(SITE, scenario=scenario, trace=path, explain=True), path


def test_looking_on_changes_nothing(traced, tmp_path):
    run, path = traced
    scenario = safewatt.Scenario.model_validate(FAULTS)
    assert safewatt.simulate(SITE, scenario=scenario, trace=tmp_path / "t") == run
    plain, lines = (tmp_path / "t").read_text().splitlines(), path.read_text().splitlines()
    assert [line for line in lines if line in set(plain)] == plain
    times = [json.loads(line)["t"] for line in lines]
    assert times == sorted(times)


def test_each_message_is_there_with_its_fate(traced):
    run, path = traced
    messages = {each["number"]: each for each in events_in(path, "message")}
    assert len(messages) == run.messages
    deliveries, fates = events_in(path, "delivery"), defaultdict(set)
    counts = Counter(each["fate"] for each in deliveries)
    assert counts.keys() >= {"delivered", "duplicate", "lost", "cut", "held"}
    assert 0.05 < counts["lost"] / len(deliveries) < 0.15
    for each in deliveries:
        message = messages[each["number"]]
        if 11 < message["t"] < 14:
            fates[(message["sender"] == "c") != (each["receiver"] == "c")].add(each["fate"])
    assert fates[True] == {"cut"}
    assert "cut" not in fates[False]


def test_each_raise_has_its_question(traced):
    questions = events_in(traced[1], "question")
    granted = {(q["charger"], q["wanted"]) for q in questions if q["verdict"] == "granted"}
    levels = dict.fromkeys("abcd", 0)
    for change in events_in(traced[1]):
        charger, power = change["charger"], change["power"]
        assert power <= levels[charger] or (charger, power) in granted
        levels[charger] = power


def test_a_refusal_names_a_spot_that_is_at_the_limit(traced):
    refusals = [each for each in events_in(traced[1], "question") if each["verdict"] == "refused"]
    assert any(each["silent"] for each in refusals)
    for each in refusals:
        power = each["answers"] | each["silent"] | {each["charger"]: each["wanted"]}
        load = naive_exposure(SITE, power, *each["spot"]) / 40
        assert sum(each["loads"].values()) == pytest.approx(load, rel=0.01)
        assert load > 0.99


def test_the_loads_of_a_refusal_fill_what_a_zone_and_the_tail_leave(tmp_path):
    async def climb(charger):
        while await charger.request(charger.level + 0.1):
            pass

    hall = safewatt.Site.model_validate(HALL)
    safewatt.simulate(hall, strategy=climb, trace=tmp_path / "t", explain=True)
    refusals = [each for each in events_in(tmp_path / "t", "question") if each.get("spot")]
    assert refusals
    assert all(sum(each["loads"].values()) > 0.99 for each in refusals)


def test_elections_and_the_ends_of_faults(traced):
    won = [each for each in events_in(traced[1], "election") if each["outcome"] == "won"]
    movers = {(unit, level) for each in won for unit, level in each["moves"].items()}
    assert movers & {(each["charger"], each["power"]) for each in events_in(traced[1])}
    ends = [(each["t"], each["do"]) for each in events_in(traced[1], "fault_end")]
    assert ends == [(14, "partition"), (21, "pause"), (26, "misbehave"), (30, "crash")]
