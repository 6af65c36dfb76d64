"""Latitude and longitude as metres east and north, on a plane that touches the Earth at an origin.

Dropping points straight onto a plane can only shorten the distance between them. A deployed fleet
knows a charger by its place, so where a row lands must depend on no other row. The origin is
therefore a stated one, or else that of the row's own square of a fixed grid.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from safewatt_model.inputs.tables.layout import Row, Table

MAX_REACH_M = 100_000
_EQUATORIAL_RADIUS_M = 6_378_137.0  # of WGS 84
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)
# Squares meet this far past each whole degree: off the equator, the antimeridian and round numbers.
_SEAM_DEG = 0.5363
_DECIMALS = 6  # so that the last bit of a sine, which differs between machines, moves nothing


class Position(NamedTuple):
    latitude: float
    longitude: float

    def check(self) -> None:
        if not abs(self.latitude) <= 90:
            is_swapped = abs(self.latitude) <= 180 and abs(self.longitude) <= 90
            hint = "; are latitude and longitude swapped?" if is_swapped else ""
            raise ValueError(f"the latitude {self.latitude:g} is outside -90 to 90{hint}")
        if not abs(self.longitude) <= 180:
            raise ValueError(f"the longitude {self.longitude:g} is outside -180 to 180")

    @property
    def grid_origin(self) -> "Position":
        latitude, longitude = (math.floor(each + 1 - _SEAM_DEG) for each in self)
        return Position(latitude, 180 if longitude == -180 else longitude)

    def seen_from(self, origin: "Position") -> tuple[float, float, float]:
        """Return how far this is to the east, to the north and upwards."""
        from_axis, from_equator = _on_meridian(self.latitude)
        origin_from_axis, origin_from_equator = _on_meridian(origin.latitude)
        turn, tilt = math.radians(self.longitude - origin.longitude), math.radians(origin.latitude)
        outwards = from_axis * math.cos(turn) - origin_from_axis
        polewards = from_equator - origin_from_equator
        return (
            from_axis * math.sin(turn),
            polewards * math.cos(tilt) - outwards * math.sin(tilt),
            polewards * math.sin(tilt) + outwards * math.cos(tilt),
        )


def _on_meridian(latitude: float) -> tuple[float, float]:
    sine, cosine = math.sin(math.radians(latitude)), math.cos(math.radians(latitude))
    normal_m = _EQUATORIAL_RADIUS_M / math.sqrt(1 - _ECCENTRICITY_SQUARED * sine**2)
    return normal_m * cosine, normal_m * (1 - _ECCENTRICITY_SQUARED) * sine


def project(tables: Sequence[Table], stated: Position | None = None) -> None:
    """Put x and y in the place of longitude and latitude, in all the tables alike."""
    first = None
    for table, row, position in _positions(tables):
        first = first or (position, f"{table.place(row.line)} of {table.source}")
        origin = stated or position.grid_origin
        if not stated and origin != first[0].grid_origin:
            cause = _too_far(position, *first) or (
                f"is in another square of the grid of origins than {first[1]}; put "
                f"origin = [{first[0].latitude:.4f}, {first[0].longitude:.4f}] in the site file"
            )
            raise table.error(row.line, "", cause)
        east, north, up = position.seen_from(origin)
        if math.hypot(east, north, up) > MAX_REACH_M:
            raise table.error(row.line, "", _too_far(position, origin, "the origin"))
        row.values.update(x=round(east, _DECIMALS), y=round(north, _DECIMALS))


def _positions(tables: Sequence[Table]) -> Iterator[tuple[Table, Row, Position]]:
    for table in tables:
        for row in table.rows if table.is_in_degrees else ():
            for key in Position._fields:
                if key not in row.values:
                    raise table.error(row.line, key, "is missing")
            position = Position(*(float(row.values.pop(key)) for key in Position._fields))
            try:
                position.check()
            except ValueError as error:
                raise table.error(row.line, "", str(error)) from None
            yield table, row, position


def _too_far(position: Position, other: Position, name: str) -> str:
    distance_m = math.hypot(*position.seen_from(other))
    if distance_m <= MAX_REACH_M:
        return ""
    is_swapped = math.hypot(*Position(*position[::-1]).seen_from(other)) <= MAX_REACH_M
    hint = "are latitude and longitude swapped?" if is_swapped else "is a sign or a digit wrong?"
    return (
        f"is {distance_m / 1000:,.0f} km from {name}, and {MAX_REACH_M // 1000} is the most; {hint}"
    )
