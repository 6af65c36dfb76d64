"""The live page in Chromium, served by real processes."""

import http.client
import json
import re
import shutil
import signal
import socket
import threading
from contextlib import ExitStack, closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

import safewatt
from browser import HOSTILE_NAMES, PHONE, browser, visit_afresh  # noqa: F401
from deployed import Deployed, Processes, end
from safewatt.pages.live.access import Access
from safewatt_model.inputs.errors import InputError
from support import COMMAND, ROOT, command, events_in, make_site

expect.set_options(timeout=60_000)


def link_of(processes, name):
    processes.wait_until(lambda: "Live page: " in processes.log(name))
    return re.search(r"Live page: (\S+)", processes.log(name))[1]


def ask(link, method, path, **headers):
    """Make a request, by default with the right token. Return its status, headers and body."""
    parts = urlsplit(link)
    headers = {"Authorization": f"Bearer {parts.fragment}"} | headers
    with closing(http.client.HTTPConnection(parts.netloc, timeout=60)) as connection:
        connection.request(method, path, headers={k: v for k, v in headers.items() if v})
        response = connection.getresponse()
        return response.status, response.headers, response.read().decode()


def headline(tab):
    return tab.page.locator("#verdict strong")


def row(tab, charger):
    return tab.page.locator("tbody tr", has=tab.page.get_by_text(charger, exact=True))


def press(tab, name):
    tab.page.get_by_role("button", name=name).click()


def test_up_follows_a_crash_and_stops_and_resumes(tmp_path, visit_afresh):  # noqa: F811
    site, hostile = make_site([(0, 0), (1, 0), (20, 0)]), HOSTILE_NAMES[0]
    chargers = (*site.chargers[:2], site.chargers[2].model_copy(update={"id": hostile}))
    site = site.model_copy(update={"name": hostile, "chargers": chargers})
    safewatt.save_site(site, tmp_path / "site.toml")
    crash = {"at_s": 5, "do": "crash", "chargers": [hostile]}
    (tmp_path / "crash.json").write_text(json.dumps({"events": [crash]}))
    trace = tmp_path / "trace.jsonl"

    def power():
        return {each["charger"]: each["power"] for each in events_in(trace)}

    with Processes(tmp_path) as processes, (tmp_path / "result.json").open("w") as result:
        options = ["--live", "--json", "--scenario", "crash.json", "--trace", trace]
        processes.start("up", *COMMAND, "up", "site.toml", *options, cwd=tmp_path, stdout=result)
        link = link_of(processes, "up")
        tab, token = visit_afresh(link), urlsplit(link).fragment
        expect(row(tab, hostile)).to_contain_text(re.compile("Silent.*may still be emitting"))
        expect(row(tab, hostile)).to_contain_text("it emits 100%")
        expect(headline(tab)).to_have_text("Partly running")
        expect(tab.page.locator("h1")).to_have_text(hostile)
        expect(row(tab, "a").or_(row(tab, "b")).filter(has_text="apart").first).to_contain_text(
            re.compile("The limit is reached at .*, where [ab] also radiates")
        )
        expect(tab.page.locator("#devices")).to_contain_text("2 of 3 get some power")
        lit = tab.map_picture()
        assert power()["a"] > 0

        press(tab, "Stop all")
        expect(headline(tab)).to_have_text("Stop not confirmed")
        expect(tab.page.locator("#verdict p")).to_have_text(
            re.compile(f"^{re.escape(hostile)} may")
        )
        assert power() == {"a": 0, "b": 0, hostile: 1}
        assert tab.map_picture() != lit

        tab.page.reload()  # the token has left the address, but not the tab
        press(tab, "Resume")
        processes.wait_until(lambda: power()["a"] + power()["b"] > 1)
        expect(row(tab, "a")).to_contain_text("Running")
        press(tab, "Stop all")
        expect(row(tab, "a")).to_contain_text("Stopped")
        assert tab.errors == []
        assert not any(token in url for url in (*tab.requests[1:], tab.page.url))
        assert {urlsplit(url).netloc for url in tab.requests} == {urlsplit(link).netloc}

        processes.processes["up"].send_signal(signal.SIGINT)
        assert processes.processes["up"].wait(30) == 0
        expect(headline(tab)).to_have_text("No connection")
        expect(tab.page.locator(".stale")).to_have_count(2)
        expect(tab.page.locator("#chargers")).not_to_contain_text("%")
        assert [line.partition(" ")[2] for line in processes.log("up").splitlines()[1:]] == [
            f"info: {what} the fleet" for what in ("stopped", "resumed", "stopped")
        ]
    output = (tmp_path / "result.json").read_text()
    assert (json.loads(output)["safe"], token in output + trace.read_text()) == (True, False)
    assert [each["is_stopped"] for each in events_in(trace, "halt")] == [True, False, True]


def test_a_deployed_fleet_with_a_killed_agent_and_a_lost_broker(tmp_path, visit_afresh):  # noqa: F811
    with Deployed(tmp_path, make_site([(0, 0), (1, 0)])) as fleet:
        fleet.start_broker()
        fleet.start_agents()
        fleet.start("live", *COMMAND, "live", fleet.root, "--site", fleet.site_path)
        tab = visit_afresh(link_of(fleet, "live"), PHONE)
        fleet.wait_for_share(0.98)
        expect(headline(tab)).to_have_text("Running")
        expect(tab.page.locator("#caption")).to_contain_text("not a measurement")

        fleet.processes["b"].kill()
        expect(row(tab, "b")).to_contain_text(re.compile("unknown.*Silent.*may still be emitting"))
        assert tab.page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        press(tab, "Stop all")
        expect(headline(tab)).to_have_text("Stop not confirmed")
        expect(tab.page.locator("#verdict p")).to_have_text(re.compile("^b may still be on"))
        assert (fleet.power["a"], fleet.power["b"] > 0) == (0, True)

        fleet.start_feeble_agent("b")
        expect(headline(tab)).to_have_text("Stopped")
        assert set(fleet.power.values()) == {0}
        end(fleet.processes["broker"])
        expect(headline(tab)).to_have_text("Broker not answering")
        expect(tab.page.locator(".stale")).to_have_count(2)
        expect(tab.page.locator("#chargers")).not_to_contain_text("%")
        expect(tab.page.locator("#caption")).to_contain_text("unknown is drawn at full power")
        fleet.start_broker()
        expect(headline(tab)).to_have_text("Stopped")

        press(tab, "Resume")
        fleet.wait_until(lambda: fleet.power["a"] > 0)
        expect(headline(tab)).to_have_text("Running")
        expect(row(tab, "b")).to_contain_text("held back, since its guard's proof reached the cap")
        status = command("status", fleet.root, "--wait", 90).stdout
        assert re.search("^b .*running; held back, since its guard's proof", status, re.MULTILINE)
        assert (tab.errors, fleet.worst_peak() <= 1.5) == ([], True)
        fleet.processes["live"].send_signal(signal.SIGINT)
        assert (fleet.processes["live"].wait(30), "Traceback" in fleet.log("live")) == (0, False)


@pytest.fixture(scope="module")
def old_fleet(tmp_path_factory):
    """The page of a folder from the first release. Its broker's port is ours, and never answers."""
    folder = tmp_path_factory.mktemp("old")
    root = shutil.copytree(ROOT / "tests/formats/version-1/fleet", folder / "fleet")
    with Processes(folder) as processes, socket.create_server(("127.0.0.1", 0)) as mute:
        record = root / "broker" / "fleet.json"
        record.write_text(record.read_text().replace("1883", str(mute.getsockname()[1])))
        processes.start("live", *COMMAND, "live", root)
        link = link_of(processes, "live")
        yield link, record
        assert processes.log("live").count(urlsplit(link).fragment) == 1
        assert "Traceback" not in processes.log("live")


@pytest.mark.parametrize(
    "headers",
    [
        {"Authorization": None},
        {"Authorization": "Bearer "},
        {"Authorization": "Bearer wrong"},
        {"Authorization": "Bearer é"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1"},
        {"Origin": "null"},
        {"Host": "other.example"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Host": "127.0.0.1.other.example"},
        {"Host": "other.example@127.0.0.1"},
    ],
)
def test_a_request_that_is_not_the_pages_own_changes_and_learns_nothing(old_fleet, headers):
    link, record = old_fleet
    assert ask(link, "POST", "/stop")[0] == 200
    before = record.read_text()
    resume = f"/resume?number={json.loads(before)['halt_number']}"
    for method, path in (("POST", "/stop"), ("POST", resume), ("GET", "/state")):
        status, _, body = ask(link, method, path, **headers)
        assert (status, "Old" in body) == (403, False)
    assert record.read_text() == before
    assert ask(link, "POST", resume)[0] == 200
    assert not json.loads(record.read_text())["is_stopped"]


def test_controls_take_only_a_post_and_a_resume_only_the_latest_stop(old_fleet):
    link, record = old_fleet
    assert [ask(link, "POST", "/stop")[0] for _ in range(2)] == [200, 200]
    before = record.read_text()
    number = json.loads(before)["halt_number"]
    for method in ("GET", "HEAD", "OPTIONS", "PUT"):
        status, headers, _ = ask(link, method, f"/resume?number={number}")
        assert (status, "access-control" in str(headers).lower()) == (405, False)
    for wrong in (number - 1, number + 1, "", "x", "9" * 5000):
        assert ask(link, "POST", f"/resume?number={wrong}")[0] == 409
    assert record.read_text() == before


class _OtherPage(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()
        self.wfile.write(b"<!doctype html><form method=post target=sink></form><iframe name=sink>")

    def log_message(self, *_):
        pass


_TRY_EVERY_WAY = """async ([origin, token]) => {
  const headers = { Authorization: `Bearer ${token}` };
  const read = (path, options) => fetch(origin + path, options).then((r) => r.text(), () => "");
  const texts = [await read("/state", { headers })];
  for (const mode of ["cors", "no-cors"]) {
    texts.push(await read("/stop", { method: "POST", mode, headers }));
  }
  const [form, frame] = [document.forms[0], document.querySelector("iframe")];
  const loaded = () => new Promise((done) => (frame.onload = done));
  form.action = `${origin}/stop`;
  form.submit();
  await loaded();
  frame.src = `${origin}/#${token}`;
  await loaded();
  return texts.join("");
}"""


def test_another_page_on_loopback_can_do_nothing_even_with_the_token(old_fleet, visit_afresh):  # noqa: F811
    link, record = old_fleet
    origin, token = link.split("/#")
    own, before = visit_afresh(link), record.read_text()
    expect(headline(own)).to_have_text("Broker not answering")
    expect(row(own, "a")).to_contain_text("Unknown")
    with ThreadingHTTPServer(("127.0.0.1", 0), _OtherPage) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        other = visit_afresh(f"http://127.0.0.1:{server.server_port}/")
        server.shutdown()
    assert other.page.evaluate(_TRY_EVERY_WAY, [origin, token]) == ""
    assert other.page.frames[1].locator("#stop").count() == 0
    assert record.read_text() == before
    for address in (origin, f"{origin}/#wrong"):
        tab = visit_afresh(address)
        expect(headline(tab)).to_have_text("No access")
        expect(tab.page.locator("#stop")).to_be_hidden()


def test_a_page_out_of_sight_stops_asking_and_says_so(old_fleet, visit_afresh):  # noqa: F811
    tab = visit_afresh(old_fleet[0])
    expect(row(tab, "a")).to_be_visible()
    tab.page.evaluate(
        "Object.defineProperty(document, 'hidden', {value: true, configurable: true})"
    )
    expect(headline(tab)).to_have_text("Paused")
    asked_count = len(tab.requests)
    tab.page.wait_for_timeout(2000)
    assert len(tab.requests) == asked_count
    tab.page.evaluate(
        "delete document.hidden; document.dispatchEvent(new Event('visibilitychange'))"
    )
    expect(headline(tab)).to_have_text("Broker not answering")


def test_a_stop_that_was_only_not_saved_is_not_called_undone(old_fleet, visit_afresh):  # noqa: F811
    tab, answer = visit_afresh(old_fleet[0]), "the stop was sent, but not saved: no room"
    tab.page.route("**/stop", lambda route: route.fulfill(status=500, body=answer))
    press(tab, "Stop all")
    expect(tab.page.locator("#failure")).to_have_text("The stop was sent, but not saved: no room.")


def test_idle_and_broken_clients_leave_the_stop_in_reach(old_fleet):
    link, _ = old_fleet
    parts = urlsplit(link)
    with ExitStack() as stack:
        clients = []
        for start in [b"GET /sta", b"", f"GET /\0 {parts.fragment}\r\n\r\n".encode()] * 50:
            clients.append(socket.create_connection((parts.hostname, parts.port), timeout=60))
            stack.enter_context(clients[-1]).sendall(start)
        assert ask(link, "POST", "/stop")[0] == 200
        assert clients[1].recv(1) == b""  # the oldest have been dropped


def test_a_port_in_use_is_named_before_any_fleet_starts(tmp_path):
    safewatt.save_site(make_site([(0, 0)]), site := tmp_path / "site.toml")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = command("up", site, "--live", "--listen", port, "--trace", tmp_path / "trace")
    assert (done.returncode, (tmp_path / "trace").exists()) == (2, False)
    assert f"cannot listen at '127.0.0.1:{port}' (address already in use)" in done.stderr


def test_it_listens_on_loopback_unless_told_and_each_run_has_its_own_token():
    with Access(None) as first, Access("0") as second:
        assert {each.socket.getsockname()[0] for each in (first, second)} == {"127.0.0.1"}
        (one,), (other,) = first.invitation(), second.invitation()
        assert not second.is_opened_by(f"Bearer {one.partition('#')[2]}")
        assert second.is_opened_by(f"Bearer {other.partition('#')[2]}")


def test_any_other_address_comes_with_a_warning(monkeypatch):
    with Access(None) as door:
        monkeypatch.setattr(socket.socket, "getsockname", lambda _: ("192.0.2.10", 8080))
        warning, link = door.invitation()
    assert warning.startswith("warning: other machines can reach")
    assert link.startswith("Live page: http://192.0.2.10:8080/#")


@pytest.mark.parametrize("address", ["", "99999", "127.0.0.1:x", "http://127.0.0.1:80", "[::1"])
def test_a_bad_address_is_refused(address):
    with pytest.raises(InputError, match="expected PORT or HOST:PORT"):
        Access(address)
