"""`/metrics` for Prometheus, and `/healthz`. Both only read, and both may be asked by anyone."""

import asyncio
import logging
import socket
from collections.abc import Callable, Iterator, Mapping
from http import HTTPStatus
from typing import TypeVar

from aiohttp import web
from prometheus_client import CollectorRegistry
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector

from safewatt_agent import RELEASE
from safewatt_broker.history.recorder import Recorder
from safewatt_broker.monitoring.listener import LIVE
from safewatt_broker.mqtt.bridges import cut_in_words
from safewatt_broker.mqtt.listening import listening_socket
from safewatt_model.inputs.errors import InputError

Labels = TypeVar("Labels", bound=tuple[str, ...])
_RETRY_AFTER_S = 5

# aiohttp would print a traceback for each broken request, and quote the request in it.
_logger = logging.getLogger(__name__)
_logger.addHandler(logging.NullHandler())
_logger.propagate = False


async def serve_metrics(
    recorder: Recorder, host: str, port: int, log: Callable[[str], None]
) -> None:
    """Run until cancelled."""
    registry = CollectorRegistry()
    registry.register(_FleetCollector(recorder))

    async def answer(request: web.BaseRequest) -> web.StreamResponse:
        if request.path not in ("/metrics", "/healthz"):
            return web.Response(status=HTTPStatus.NOT_FOUND, text="Try /metrics or /healthz.")
        if request.method not in ("GET", "HEAD"):
            return web.Response(
                status=HTTPStatus.METHOD_NOT_ALLOWED, headers={"Allow": "GET, HEAD"}
            )
        if request.path == "/metrics":
            encode, content_type = choose_encoder(request.headers.get("Accept", ""))
            return web.Response(body=encode(registry), headers={"Content-Type": content_type})
        problems = problems_of(recorder)
        status = HTTPStatus.SERVICE_UNAVAILABLE if problems else HTTPStatus.OK
        return web.json_response({"healthy": not problems, "problems": problems}, status=status)

    server = web.Server(answer, logger=_logger, access_log=None)
    listener = await asyncio.get_running_loop().create_server(
        server, sock=await _socket(host, port, log)
    )
    try:
        await asyncio.Event().wait()
    finally:
        listener.close()


async def _socket(host: str, port: int, log: Callable[[str], None]) -> socket.socket:
    """The history must go on while something else has the port."""
    while True:
        try:
            return listening_socket("--metrics", host, port)
        except InputError as error:
            log(f"error: {error}")
            await asyncio.sleep(_RETRY_AFTER_S)


def problems_of(recorder: Recorder) -> list[str]:
    """Say what is wrong with `safewatt broker` itself. How the fleet stands is in the metrics."""
    chronicler, now_ms = recorder.chronicler, recorder.clock.now_ms()
    beacon = chronicler.service(now_ms)
    trouble = beacon.trouble if beacon else "the service does not answer"
    if chronicler.link(now_ms) != LIVE:
        trouble = "the broker does not answer"
    cuts = [cut_in_words(*each) for each in chronicler.cut_bridges(now_ms)]
    return [each for each in (trouble, *cuts, recorder.trouble) if each]


class _FleetCollector(Collector):
    """A value that is not known is left out, and never given as 0."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder

    def collect(self) -> Iterator[Metric]:
        yield from self._of_service()
        yield from self._of_limit()
        yield from self._of_chargers()
        yield from self._of_devices()

    def _of_service(self) -> Iterator[Metric]:
        recorder = self._recorder
        chronicler, now_ms = recorder.chronicler, recorder.clock.now_ms()
        about = {(chronicler.roster.record.title, RELEASE): 1}
        yield _labelled("fleet_info", "The site's name, and the release.", "site release", about)
        is_live, beacon = chronicler.link(now_ms) == LIVE, chronicler.service(now_ms)
        is_whole = is_live and not chronicler.cut_bridges(now_ms)
        yield _plain("broker_up", "1 if messages get through every broker in time.", is_whole)
        if is_live and chronicler.roster.record.more_brokers:
            cut = len(chronicler.cut_bridges(now_ms))
            yield _plain("bridges_down", "Bridges between brokers, counted each way.", cut)
        is_serving = beacon is not None and not beacon.trouble
        yield _plain("service_up", "1 if the service answers, and has its record.", is_serving)
        yield _plain("history_up", "1 if nothing is wrong with the history.", not recorder.trouble)
        yield _plain("stopped", "1 if a stop stands.", chronicler.halt.is_stopped)
        strangers = len(chronicler.strangers(now_ms)) if is_live else None
        yield _plain("strangers", "Chargers that are retired or unknown, and may be on.", strangers)

    def _of_limit(self) -> Iterator[Metric]:
        verdict = self._recorder.verdict
        safe = verdict.safe if verdict else None
        yield _plain("limit_proved", "1 if the reported levels are proved safe.", safe is True)
        yield _plain("limit_passed", "1 if the reported levels pass a limit.", safe is False)
        share = verdict.peak / verdict.threshold if verdict and verdict.peak is not None else None
        yield _plain("peak_ratio", "A bound on exposure, as a share of the site's limit.", share)

    def _of_chargers(self) -> Iterator[Metric]:
        statuses = self._recorder.chronicler.statuses.values()
        levels = {(each.id,): each.level for each in statuses if each.level is not None}
        states = {(each.id, each.state): 1 for each in statuses}
        yield _labelled("charger_level_ratio", "Of full power, as reported.", "charger", levels)
        yield _labelled("charger_state", "1 for the state that it is in.", "charger state", states)

    def _of_devices(self) -> Iterator[Metric]:
        if supply := self._recorder.supply:
            worst = supply["worst"]
            yield _plain("devices", "Devices in the site.", supply["count"])
            yield _plain("devices_met", "Devices that get what they need.", supply["met"])
            text = "The least that a device gets, as a multiple of its least power."
            yield _plain("device_worst_margin_ratio", text, worst["margin"] if worst else None)


def _plain(name: str, text: str, value: float | None) -> Metric:
    return GaugeMetricFamily(f"safewatt_{name}", text, None if value is None else float(value))


def _labelled(name: str, text: str, labels: str, values: Mapping[Labels, float]) -> Metric:
    family = GaugeMetricFamily(f"safewatt_{name}", text, labels=labels.split())
    for labelling, value in values.items():
        family.add_metric(labelling, value)
    return family
