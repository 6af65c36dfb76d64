"""The live page's server. The page itself is empty; all that is of the fleet takes the token."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from http import HTTPStatus

from aiohttp import web

from safewatt.pages import map as site_map
from safewatt.pages.base.document import document, read_assets, read_text
from safewatt.pages.live.access import Access
from safewatt.pages.live.data import Scenery, site_data, state_data
from safewatt_broker.control.live_view import LiveView
from safewatt_model.inputs.errors import InputError
from safewatt_model.site import Site

_MOST_CONNECTIONS = 64
_METHODS = {"/": "GET", "/state": "GET", "/stop": "POST", "/resume": "POST"}
_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}

# aiohttp would print a traceback for each broken request, and quote the request in it.
_logger = logging.getLogger(__name__)
_logger.addHandler(logging.NullHandler())
_logger.propagate = False


@asynccontextmanager
async def serving(
    access: Access, live_view: LiveView, scenery: Scenery | None, log: Callable[[str], None]
) -> AsyncIterator[None]:
    server = _Server(_Pages(access, live_view, scenery).answer, logger=_logger, access_log=None)
    listener = await asyncio.get_running_loop().create_server(server, sock=access.socket)
    looking = asyncio.create_task(live_view.run())
    try:
        for line in access.invitation():
            log(line)
        yield
    finally:
        listener.close()
        server.hang_up(keep=0)
        looking.cancel()
        await asyncio.wait([looking])


class _Server(web.Server):
    """Idle clients must use up neither the agents' sockets nor the way to the stop button."""

    def connection_made(self, handler: web.RequestHandler, transport: asyncio.Transport) -> None:
        self.hang_up(keep=_MOST_CONNECTIONS - 1)
        super().connection_made(handler, transport)

    def hang_up(self, keep: int) -> None:
        """Drop all but the newest connections."""
        transports = [each.transport for each in reversed(self.connections) if each.transport]
        for transport in transports[keep:]:
            transport.abort()


class _Pages:
    def __init__(self, access: Access, live_view: LiveView, scenery: Scenery | None) -> None:
        self._access = access
        self._live_view = live_view
        self._scenery = scenery
        assets = read_assets(__package__, "live.css", "words.js", "table.js", "live.js")
        body = read_text(__package__, "live.html")
        self._page = document("Safewatt", body, site_map.ASSETS + assets, None, may_connect=True)
        self._site: Site | None = None
        self._site_number = 0  # so that a page is sent the site only when it has changed

    async def answer(self, request: web.BaseRequest) -> web.StreamResponse:
        try:
            refusal = self._refusal(request)
            response = await self._serve(request) if refusal is None else refusal
        except InputError as error:
            response = _plain(HTTPStatus.INTERNAL_SERVER_ERROR, str(error))
        policy = f"{self._page.policy}; frame-ancestors 'none'"
        response.headers.update(_HEADERS | {"Content-Security-Policy": policy})
        return response

    def _refusal(self, request: web.BaseRequest) -> web.Response | None:
        headers, host = request.headers, request.headers.get("Host", "")
        if not self._access.is_own_host(host, request.get_extra_info("sockname", [""])[0]):
            return _plain(HTTPStatus.FORBIDDEN, "Use the address that Safewatt printed.")
        if headers.get("Origin", f"http://{host}") != f"http://{host}":
            return _plain(HTTPStatus.FORBIDDEN, "Other pages may not use this one.")
        if request.path not in _METHODS:
            return _plain(HTTPStatus.NOT_FOUND, "There is no such page.")
        if request.method != (method := _METHODS[request.path]):
            return _plain(HTTPStatus.METHOD_NOT_ALLOWED, f"Use {method}.", Allow=method)
        if request.path != "/" and not self._access.is_opened_by(headers.get("Authorization", "")):
            return _plain(HTTPStatus.FORBIDDEN, "The token is missing or wrong.")
        return None

    async def _serve(self, request: web.BaseRequest) -> web.Response:
        match request.path:
            case "/":
                return web.Response(text=self._page.html, content_type="text/html")
            case "/state":
                return self._state(request.query.get("site"))
            case "/stop":
                await self._live_view.stop()
            case _:
                number = request.query.get("number", "")[:12]
                if not (number.isdecimal() and await self._live_view.resume(int(number))):
                    return _plain(
                        HTTPStatus.CONFLICT, "The stop that this page saw is not the last."
                    )
        return _plain(HTTPStatus.OK, "Done.")

    def _state(self, known_site: str | None) -> web.Response:
        view = self._live_view.look()
        if view.site is not self._site:
            self._site, self._site_number = view.site, self._site_number + 1
        state = state_data(view)
        if known_site != str(self._site_number):
            state["site"] = site_data(view, self._scenery) | {"number": self._site_number}
        return web.json_response(state)


def _plain(status: HTTPStatus, text: str, **headers: str) -> web.Response:
    return web.Response(status=status, text=text, headers=headers)
