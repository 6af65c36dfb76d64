"""The field as a guard counts it, in a form that can be added up."""

from safewatt_agent.guard.exposure import Area, Source, load_at, room_at

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_agent.config import AgentConfig
    from safewatt_agent.guard.tail import Tail

_LEAST_ROOM = 1e-9


class Loads:
    """Each is a share of the room at its place: what the limit there leaves after the tail."""

    def __init__(self, config: "AgentConfig", blur_m: float = 0.0) -> None:
        own, headroom = config.emitter, config.headroom
        self._config = config
        self._blur_m = blur_m
        self._areas = [Area(zone, own, headroom, blur_m) for zone in config.zones.values()]
        self._sources: dict[str, Source] = {}
        self._tail: Tail | None = None
        if config.allowance:
            from safewatt_agent.guard import tail  # late, so that other boards need not carry it

            self._tail = tail.Tail(config.allowance.tail, (0.0, 0.0), headroom)
            self._drop_rim = tail.drop_rim

    def source(self, name: str) -> Source:
        if name not in self._sources:
            config = self._config
            emitter = config.emitter if name == config.name else config.neighbours[name]
            source = Source(emitter, config.emitter, config.headroom, 0.0, self._blur_m)
            if self._tail:
                self._drop_rim(source, emitter, config.headroom)
            self._sources[name] = source
        return self._sources[name]

    def at_full_power(self, name: str, x: float, y: float) -> float:
        room = room_at(self._areas, x, y, 0.0)
        if self._tail:
            room = max(room - self._tail.plane_over(x, y, 0.0)[0], _LEAST_ROOM)
        return load_at([(self.source(name), 1.0)], x, y) / room
