"""A site's chargers as arrays: whom they light, how strongly, and who their neighbours are.

Places are relative to the first charger, and exposure is a *load*: the share of the headroom
between background and threshold. So neither the origin nor the units can change an answer.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from safewatt_model.beams import Beams
from safewatt_model.physics.gathering import EXACT_PAIRS, exact_sums, gathered_sums
from safewatt_model.physics.propagation import power_at
from safewatt_model.physics.pulse_train import PulseTrains
from safewatt_model.site import Device, Site, measured

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

# Edges are lit, so a point that rounding puts this little outside one is lit too.
EDGE_TOLERANCE_M = 2e-8


class Field:
    """The geometry and strength of every charger, indexed as in the site."""

    def __init__(self, site: Site) -> None:
        self.site = site
        chargers, limit = site.chargers, site.limit
        models = [site.model_of(charger) for charger in chargers]
        self.ids = [charger.id for charger in chargers]
        self.origin = np.array([chargers[0].x, chargers[0].y])
        self.xy = self.relative([(charger.x, charger.y) for charger in chargers])
        self.z = np.array([charger.z for charger in chargers])
        self.clearance_m = np.array([limit.clearance_m(charger.z) for charger in chargers])
        self.keep_out_m = np.array([model.keep_out for model in models])
        self.range_m = np.array([model.range for model in models])
        self.alpha = np.array([model.alpha for model in models])
        self.beta = np.array([model.beta for model in models])
        load_per_power = np.array([model.exposure_factor for model in models]) / limit.headroom
        self.mean_alpha = self.alpha * load_per_power
        self.jitter_alpha = np.array([model.jitter_alpha for model in models])
        self.jitter_alpha *= load_per_power * limit.quantile
        self.jitter_beta = np.array([m.jitter_beta if m.jitter_alpha else 1.0 for m in models])
        self.has_jitter = bool(self.jitter_alpha.any())
        self.heading_rad = np.radians([charger.heading_deg for charger in chargers])
        self.half_beam_rad = np.radians([model.beam_deg / 2 for model in models])
        self.is_sector = np.array([model.beam_deg < 360 for model in models])
        self.has_sectors = bool(self.is_sector.any())
        self._half_served_rad = np.radians([model.served_deg / 2 for model in models])
        self._near_field_m = np.array([model.near_field_m for model in models])
        self.beams = Beams(site) if any(model.is_shaped for model in models) else None
        self.steps = [model.steps for model in models]
        self.is_whole = site.has_whole_field

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def flat_range_m(self) -> Floats:
        """How far each charger lights the plane, edge included. It is negative for nowhere."""
        if self.is_whole:
            return np.full(len(self), np.inf)
        spare_m = self.range_m + EDGE_TOLERANCE_M - self.clearance_m
        return np.where(
            spare_m < 0, -1.0, np.sqrt(np.abs(spare_m * (spare_m + 2 * self.clearance_m)))
        )

    @cached_property
    def tail_share(self) -> Floats:
        """The share of its peak gain that each charger can have towards people beyond its range."""
        if not self.beams:
            return np.ones(len(self))
        flat_m = np.sqrt(np.maximum(self.range_m**2 - self.clearance_m**2, 0))
        return self.beams.share_beyond(flat_m)

    def relative(self, places: Any) -> Floats:
        """Return site coordinates as the field's own."""
        relative: Floats = np.asarray(places, dtype=float).reshape(-1, 2) - self.origin
        return relative.round(8)

    def as_array(self, power: Mapping[str, float]) -> Floats:
        return np.array([power[charger] for charger in self.ids], dtype=float)

    def reaches(self, chargers: Indices, offset: Floats, rise_m: Floats, blur_m: float) -> Flags:
        """Tell for each charger whether it lights a place within `blur_m` of its `offset`."""
        flat_m = np.maximum(np.hypot(offset[:, 0], offset[:, 1]) - blur_m, 0)
        is_lit: Flags = np.hypot(flat_m, rise_m) <= self.range_m[chargers] + EDGE_TOLERANCE_M
        return is_lit & self.faces(chargers, offset, blur_m)

    def faces(self, chargers: Indices, offset: Floats, blur_m: float) -> Flags:
        """Tell for each charger whether its sector comes within `blur_m` of its `offset`."""
        if not self.has_sectors:
            return np.ones(len(chargers), dtype=bool)
        return self._is_within(self.half_beam_rad, chargers, offset, blur_m)

    def _is_within(
        self, half_rad: Floats, chargers: Indices, offset: Floats, blur_m: float
    ) -> Flags:
        bearing = np.arctan2(offset[:, 1], offset[:, 0]) - self.heading_rad[chargers]
        outside_rad = np.abs((bearing + np.pi) % (2 * np.pi) - np.pi) - half_rad[chargers]
        gap_m = np.hypot(offset[:, 0], offset[:, 1]) * np.sin(np.clip(outside_rad, 0, np.pi / 2))
        is_faced: Flags = gap_m <= blur_m + EDGE_TOLERANCE_M
        return is_faced

    def loads_at(self, chargers: Indices, offset: Floats) -> tuple[Floats, Floats]:
        """Return each charger's mean load and jitter at full power, as if it lit its `offset`."""
        distance_m = np.hypot(np.hypot(offset[:, 0], offset[:, 1]), self.clearance_m[chargers])
        distance_m = np.maximum(distance_m, self.keep_out_m[chargers])
        mean = power_at(distance_m, self.mean_alpha[chargers], self.beta[chargers])
        if self.beams:
            shaped = self.beams.is_shaped[chargers]
            shapes = self.beams.planes(chargers[shaped], offset[shaped], 0.0)[1]
            mean[shaped] = self.mean_alpha[chargers[shaped]] * shapes
        return mean, power_at(distance_m, self.jitter_alpha[chargers], self.jitter_beta[chargers])

    def near(self, xy: Floats, margin_m: float) -> tuple[Indices, Indices]:
        """Return the pairs (place, charger) in which the place is within range plus a margin.

        They are in order of charger, and then of place.
        """
        if len(xy) == 0:
            return np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp)
        places, keys = KDTree(xy, balanced_tree=False), []
        for chargers, tree in self._trees:
            reach_m = self.range_m[chargers[0]] + margin_m + 1e-6
            found = tree.sparse_distance_matrix(places, reach_m, output_type="ndarray")
            keys.append(chargers[found["i"]] * len(xy) + found["j"])
        charger, place = np.divmod(np.sort(np.concatenate(keys)), len(xy))
        return place, charger

    @cached_property
    def _trees(self) -> list[tuple[Indices, KDTree]]:
        """The chargers of each range, so that a small query need not visit them all."""
        groups = [np.flatnonzero(self.range_m == each) for each in np.unique(self.range_m)]
        return [(chargers, KDTree(self.xy[chargers])) for chargers in groups]

    @cached_property
    def gains(self) -> Floats:
        """The utility that each charger gives at full power, were no device capped."""
        return self._gains_from(self.site.devices)

    @cached_property
    def plain_gains(self) -> Floats:
        """The part of `gains` from the devices that have neither a least nor a useful power."""
        if not self.demanding:
            return self.gains
        return self._gains_from([each for each in self.site.devices if not each.is_demanding])

    @cached_property
    def demanding(self) -> list[Device]:
        """The devices that have a least or a useful power, with those as the power received."""
        devices = [device for device in self.site.devices if device.is_demanding]
        harvester = self.site.harvester
        return [device.behind(harvester) for device in devices] if harvester else devices

    @cached_property
    def reach(self) -> sparse.csr_array:
        """The power that each demanding device gets from each charger at full power."""
        device, charger, power = self.links(self.demanding)
        reach = sparse.csr_array((power, (device, charger)), shape=(len(self.demanding), len(self)))
        reach.eliminate_zeros()
        return reach

    def utility(self, power: Floats) -> float:
        """Return the weighted power that devices get, each up to its useful power."""
        utility = float(self.plain_gains @ power)
        if self.demanding:
            caps = [device.useful_power or np.inf for device in self.demanding]
            weights = [device.weight for device in self.demanding]
            utility += float(np.minimum(self.reach @ power, caps) @ weights)
        return utility

    def _gains_from(self, devices: Sequence[Device]) -> Floats:
        weights = np.array([each.weight for each in devices])
        if self.is_whole:
            gains = gathered_sums(self._power_between, self.xy, self._places_of(devices), weights)
            device, charger, more = self._corrections(devices)
            return np.maximum(gains + sum_by(charger, weights[device] * more, len(self)), 0)
        device, charger, power = self.links(devices)
        return sum_by(charger, weights[device] * power, len(self))

    def usable(self, devices: Sequence[Device], power: Floats) -> Floats:
        """Return the power that each device can use. A harvester takes the sum of what it gets."""
        received, harvester = self.received(devices, power), self.site.harvester
        if not (harvester and self.trains):
            return harvester.dc_w(received) if harvester else received
        # It harvests at the power of the pulses, and not at their mean.
        device, charger, full = self.links(devices)
        links = sparse.csr_array((full, (device, charger)), shape=(len(devices), len(self)))
        swings = links @ (self.trains.through_period(power) - power[:, None])
        usable: Floats = harvester.dc_w(received[:, None] + swings).mean(axis=1)
        return usable

    @cached_property
    def trains(self) -> PulseTrains | None:
        is_pulsed = [bool(self.site.model_of(each).period_s) for each in self.site.chargers]
        return PulseTrains(is_pulsed, self.xy, self.neighbours) if any(is_pulsed) else None

    def received(self, devices: Sequence[Device], power: Floats) -> Floats:
        """Return the power that each device gets. On a very large site, only that within range."""
        device, charger, full = self.links(devices)
        in_range = sum_by(device, full * power[charger], len(devices))
        is_demanding = [each.is_demanding for each in devices]
        if not self.is_whole or all(is_demanding) or len(devices) * len(self) > EXACT_PAIRS:
            return in_range
        places = self._places_of(devices)

        def from_everyone(some: Indices, chargers: Floats) -> Floats:
            return self._power_between(np.arange(len(chargers)), places[some]).T

        whole = exact_sums(from_everyone, np.arange(len(devices)), self.xy, power)
        device, charger, more = self._corrections(devices)
        whole = np.maximum(whole + sum_by(device, more * power[charger], len(devices)), 0)
        return np.where(is_demanding, in_range, whole)

    def _places_of(self, devices: Sequence[Device]) -> Floats:
        xy = self.relative([(device.x, device.y) for device in devices])
        return np.column_stack([xy, [device.z for device in devices]])

    def _power_between(self, chargers: Indices, places: Floats) -> Floats:
        """Return what each of `chargers` gives at each of `places`, however far apart."""
        charger, place = chargers.repeat(len(places)), np.tile(places, (len(chargers), 1))
        offset, rise_m = place[:, :2] - self.xy[charger], place[:, 2] - self.z[charger]
        return self._power_at(charger, offset, rise_m).reshape(len(chargers), len(places))

    def links(self, devices: Sequence[Device]) -> tuple[Indices, Indices, Floats]:
        """Return the pairs of a device and a charger near it, and the full power between them."""
        xy = self.relative([(device.x, device.y) for device in devices])
        device, charger = self.near(xy, 0.0)
        offset = xy[device] - self.xy[charger]
        rise_m = np.array([each.z for each in devices])[device] - self.z[charger]
        power = self._power_at(charger, offset, rise_m) * self.reaches(charger, offset, rise_m, 0.0)
        if self.site.measured:
            sampled = measured.by_pair(self.site.measured, self.site.chargers, devices)
            pairs = zip(device.tolist(), charger.tolist(), strict=True)
            power = np.fromiter(map(sampled.get, pairs, power), float, len(power))
        return device, charger, power

    def _corrections(self, devices: Sequence[Device]) -> tuple[Indices, Indices, Floats]:
        """Return the pairs that were measured, and how much more than the model each gave."""
        site = self.site
        sampled = measured.by_pair(site.measured, site.chargers, devices) if site.measured else {}
        device, charger = np.array(list(sampled), dtype=np.intp).reshape(-1, 2).T
        places = self._places_of([devices[each] for each in device])
        offset, rise_m = places[:, :2] - self.xy[charger], places[:, 2] - self.z[charger]
        return device, charger, list(sampled.values()) - self._power_at(charger, offset, rise_m)

    def _power_at(self, charger: Indices, offset: Floats, rise_m: Floats) -> Floats:
        distance_m = np.hypot(np.hypot(offset[:, 0], offset[:, 1]), rise_m)
        distance_m = np.maximum(distance_m, self._near_field_m[charger])
        power = power_at(distance_m, self.alpha[charger], self.beta[charger])
        if (self._half_served_rad < np.pi).any():
            power *= self._is_within(self._half_served_rad, charger, offset, 0.0)
        if self.beams:
            power *= self.beams.gain(charger, offset, -rise_m)
        return power

    @cached_property
    def neighbours(self) -> list[list[int]]:
        """For each charger, the others that may light a point with it, in order."""
        doubt_m = 1e-5
        other, charger = self.near(self.xy, self.range_m.max() + doubt_m)
        distance_m = np.hypot(*(self.xy[other] - self.xy[charger]).T)
        is_pair = distance_m <= self.range_m[other] + self.range_m[charger] + doubt_m
        neighbours: list[list[int]] = [[] for _ in self.ids]
        # Each pair is decided once, so that both ends agree.
        is_pair &= charger < other
        for first, second in zip(charger[is_pair].tolist(), other[is_pair].tolist(), strict=True):
            neighbours[first].append(second)
            neighbours[second].append(first)
        return [sorted(some) for some in neighbours]

    def groups(self, chargers: Indices) -> Indices:
        """Number the groups of these chargers that no chain of neighbours links."""
        if self.is_whole:  # they all light every point
            return np.zeros(len(chargers), dtype=np.intp)
        others = np.fromiter(chain.from_iterable(self.neighbours), np.intp)
        starts = np.cumsum([0, *map(len, self.neighbours)])
        links = sparse.csr_array((np.ones(len(others)), others, starts), shape=(len(self),) * 2)
        groups: Indices = connected_components(links[chargers][:, chargers], directed=False)[1]
        return groups


def sum_by(groups: Indices, values: Floats, count: int) -> Floats:
    """Add up `values` for each of `count` groups."""
    return np.bincount(groups, values, count).astype(float, copy=False)
