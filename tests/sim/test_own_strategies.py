import asyncio
import json
import random
import threading
import time

import numpy as np
import pytest

import safewatt
import unruly_strategies
from safewatt_agent.cpython import watchdog
from safewatt_agent.strategies.heads.strategy import HeadsStrategy
from safewatt_sim.fleet.controller import Controller
from support import EXAMPLES, command, events_in, make_site, naive_exposure, square

PAIR = make_site([(0, 0), (1, 0)])
OFFICE = safewatt.load_site(EXAMPLES / "office" / "site.toml")


def scenario(*events, **keys):
    return safewatt.Scenario.model_validate({"events": events} | keys)


async def creep(charger):
    while charger.level < 1 and await charger.request(charger.level + 0.02):
        charger.publish({"level": charger.level})
        await charger.receive(timeout_s=0.5)
        await charger.sleep(0.1)


@pytest.mark.parametrize(("name", "least_share"), [("creep", 0.8), ("prices", 0.95)])
def test_the_examples(name, least_share):
    run = safewatt.simulate(OFFICE, strategy=f"{EXAMPLES}/strategies/{name}.py:{name}")
    assert run.problems == []
    assert run.share > least_share


def test_a_request_says_whether_it_was_granted():
    said = []

    async def ask(charger):
        for level in (0.02, 1 / 3, 0.9, 0.9, 1, 0, -1):
            said.append((await charger.request(level), round(charger.level, 3)))

    safewatt.simulate(make_site([(0, 0)], threshold=0.8, levels=4), strategy=ask)
    rising = [(False, 0), (True, 0.333), (True, 0.667), (False, 0.667), (False, 0.667)]
    assert said == [*rising, (True, 0), (True, 0)]


def test_neighbours_hear_a_first_message_once_under_the_ids_of_the_site():
    ids, heard = ["Hall 1/#", "Café", "far"], {}
    site = make_site([(0, 0), (1, 0), (50, 0)]).model_dump()
    for charger, new_id in zip(site["chargers"], ids, strict=True):
        charger["id"] = new_id

    async def greet(charger):
        charger.publish([charger.id, np.array(charger.neighbours)])
        heard[charger.id] = []
        while message := await charger.receive(timeout_s=3):
            heard[charger.id].append(message)

    late = scenario({"at_s": 1, "do": "restart", "chargers": ["Café"]})
    for each in (None, late):
        safewatt.simulate(safewatt.Site.model_validate(site), strategy=greet, scenario=each)
        assert heard["Café"] == [("Hall 1/#", ["Hall 1/#", ["Café"]])]
        assert heard["far"] == []


def test_loads_are_shares_of_the_limit():
    site, loads = square(), {}

    async def survey(charger):
        if charger.id == "d":
            loads.update({each: charger.load(each, -0.5, -1.2) for each in "abcd"})
            assert charger.place("b") == (0, -2)

    assert safewatt.simulate(site, strategy=survey).errors == []
    for each, load in loads.items():
        alone = dict.fromkeys("abcd", 0) | {each: 1}
        assert load * 40 == pytest.approx(naive_exposure(site, alone, 1.5, 0.8))


def test_it_starts_afresh_after_a_break_and_with_a_new_gain():
    story = []

    async def tell(charger):
        story.append(("start", round(charger.gain, 2)))
        try:
            await charger.receive()
        finally:
            story.append("end")

    events = [
        {"at_s": 2, "do": "stop", "for_s": 2},
        {"at_s": 8, "do": "add_device", "device": {"id": "new", "x": 0, "y": 0}},
    ]
    run = safewatt.simulate(make_site([(0, 0)]), strategy=tell, scenario=scenario(*events))
    assert run.settled
    assert story == [("start", 1), "end", ("start", 1), "end", ("start", 2), "end"]


@pytest.mark.parametrize(
    ("mistake", "error"),
    [
        (lambda charger: 1 / 0, "ZeroDivisionError"),
        (lambda charger: asyncio.sleep(1), "nothing of asyncio"),
        (lambda charger: charger.request(float("nan")), "not nan"),
        (lambda charger: charger.request("0.5"), "a level must be a number, and not '0.5'"),
        (lambda charger: charger.sleep(None), "seconds must be a number"),
        (lambda charger: charger.publish({1, 2}), "of the type set"),
        (lambda charger: charger.publish("x" * 5000), "at most 4096 bytes"),
        (lambda charger: exit(3), "SystemExit"),
    ],
)
def test_an_error_switches_its_charger_off_and_is_shown(mistake, error, caplog):
    async def faulty(charger):
        await charger.request(0.5)
        if charger.id == "b":
            await mistake(charger)

    run = safewatt.simulate(PAIR, strategy=faulty)
    assert (run.safe, run.power) == (True, {"a": 0.5, "b": 0})
    (problem,) = run.problems
    assert "strategy of b failed" in problem
    assert error in problem
    assert "await mistake(charger)" in caplog.text
    assert "safewatt_" not in caplog.text


def test_an_await_after_a_break_is_shown():
    async def tidy(charger):
        try:
            await charger.receive()
        finally:
            await charger.request(1)

    stop = scenario({"at_s": 2, "do": "stop"})
    run = safewatt.simulate(PAIR, strategy=tidy, scenario=stop)
    assert max(run.series["utility"]) == 0
    assert "await charger.request(1)\nTypeError: a strategy cannot await" in run.errors[0].traceback


@pytest.mark.parametrize("name", ["sim", "campaign --runs=1 --share=0"])
def test_what_a_strategy_prints_stays_out_of_the_json(name, tmp_path):
    safewatt.save_site(PAIR, tmp_path / "site.toml")
    (tmp_path / "mine.py").write_text("print('loaded')\nasync def go(c): print('started')")
    options = f"--strategy={tmp_path}/mine.py:go", "--json"
    done = command(*name.split(), tmp_path / "site.toml", *options)
    assert json.loads(done.stdout)
    assert "loaded\nstarted" in done.stderr


@pytest.mark.parametrize("stall", [lambda: None, lambda: time.sleep(100)])
def test_one_that_never_awaits_is_stopped_and_named(stall, monkeypatch):
    async def stuck(charger):
        while True:
            try:  # noqa: SIM105
                stall()
            except Exception:
                pass

    monkeypatch.setattr(watchdog, "PATIENCE_S", 0.3)
    with pytest.raises(
        safewatt.InputError, match=r"strategies.py: line \d+: .* of \w never awaits"
    ):
        safewatt.simulate(square(), strategy=stuck)


def test_a_flood_is_paced_and_time_passes():
    async def flood(charger):
        while True:
            charger.publish("x")
            await charger.sleep(0)
            await charger.request(0)

    run = safewatt.simulate(PAIR, strategy=flood, scenario=scenario(until_s=20))
    assert 1500 < run.messages < 2 * (100 + 20 * 50) + 60
    assert (run.settled, run.counts["unsent_messages"]) == (False, 0)


@pytest.mark.parametrize("name", ["greedy", "flooding", "failing"])
def test_no_strategy_is_unsafe(name):
    site, strategy = make_site([(0, 0), (1, 0), (0, 1)]), getattr(unruly_strategies, name)
    done = safewatt.campaign(site, runs=1, strategy=strategy, share=0, processes=1)
    assert {trial.verdict for trial in done.trials} == {
        "errored" if name == "failing" else "passed"
    }


def test_a_seed_decides_the_trace_even_with_global_random_numbers(tmp_path):
    async def gamble(charger):
        await charger.request(random.random() * charger.random())
        await creep(charger)

    for name, seed in (("one", 1), ("again", 1), ("other", 2)):
        random.random()
        safewatt.simulate(PAIR, strategy=gamble, seed=seed, trace=tmp_path / name, explain=True)
    assert (tmp_path / "one").read_bytes() == (tmp_path / "again").read_bytes()
    assert events_in(tmp_path / "one") != events_in(tmp_path / "other")


def test_each_level_is_told_to_those_who_keep_the_history(tmp_path):
    safewatt.simulate(PAIR, strategy=creep, trace=tmp_path / "trace", explain=True)
    statuses = [
        each for each in events_in(tmp_path / "trace", "message") if each["kind"] == "status"
    ]
    told = {(each["sender"], each["body"]["level"] / 1e6) for each in statuses}
    assert {(each["charger"], each["power"]) for each in events_in(tmp_path / "trace")} <= told


def test_the_default_strategy_works_beside_a_users(monkeypatch):
    async def modest(charger):
        await charger.request(0.2)

    def mixed(controller, model, driver, strategy, surroundings):
        set_up(controller, model, driver, next(first, strategy), surroundings)

    set_up, first = Controller.__init__, iter([HeadsStrategy])
    monkeypatch.setattr(Controller, "__init__", mixed)
    run = safewatt.simulate(PAIR, strategy=modest, scenario=scenario(until_s=60))
    assert (run.problems, run.power["b"]) == ([], 0.2)
    assert run.power["a"] > 0.75


def test_a_closure_goes_to_a_campaigns_workers():
    most = 0.25

    async def modest(charger):
        await charger.request(most)

    done = safewatt.campaign(PAIR, runs=1, strategy=modest)
    assert done.trials == safewatt.campaign(PAIR, runs=1, strategy=modest, processes=1).trials
    replayed = safewatt.simulate(PAIR, strategy=modest, scenario=done.scenario(done.failures[0]))
    assert replayed.share == done.failures[0].share
    assert [each.held for each in replayed.expectations] == [False]
    most = threading.Lock()
    with pytest.raises(safewatt.InputError, match="cannot be sent to other processes"):
        safewatt.campaign(PAIR, runs=1, strategy=modest)


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (None, ":go", "mine.py: cannot be read"),
        ("", "", "name the function too"),
        ("async def went(c): pass", ":go", "has no function 'go'; it has went"),
        ("def go(c): pass", ":go", "go: must be an `async def`"),
        ("async def go(): pass", ":go", "takes one argument"),
        ("\nasync def go(c) pass", ":go", "mine.py: line 2: expected ':'"),
        ("\n\nimport nowhere", ":go", "mine.py: line 3: ModuleNotFoundError"),
    ],
)
def test_a_file_that_does_not_load_is_bad_input(text, name, message, tmp_path):
    if text is not None:
        (tmp_path / "mine.py").write_text(text, encoding="utf-8-sig", newline="\r\n")
    with pytest.raises(safewatt.InputError, match=message):
        safewatt.simulate(PAIR, strategy=f"{tmp_path}/mine.py{name}")


def test_chargers_share_no_globals_of_a_file(tmp_path):
    text = "seen = []\nasync def go(c):\n    seen.append(c)\n    await c.request(len(seen) / 10)"
    (tmp_path / "mine.py").write_text(text)
    reboot = scenario({"at_s": 5, "do": "restart", "chargers": ["a"]})
    run = safewatt.simulate(PAIR, strategy=f"{tmp_path}/mine.py:go", scenario=reboot)
    assert run.power == {"a": 0.1, "b": 0.1}


def test_a_scenario_cannot_name_code(tmp_path):
    (tmp_path / "s.toml").write_text(
        '[[events]]\nat_s = 1\ndo = "misbehave"\nchargers = ["a"]\nstrategy = "mine.py:go"'
    )
    with pytest.raises(safewatt.InputError, match="greedy"):
        safewatt.load_scenario(tmp_path / "s.toml")
