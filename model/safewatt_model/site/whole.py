"""A whole site, and the rules that span its parts."""

from collections.abc import Callable, Mapping
from typing import Any, Self

from pydantic import model_serializer, model_validator
from pydantic_core.core_schema import SerializerFunctionWrapHandler

from safewatt_model.inputs.errors import suggestion
from safewatt_model.inputs.quantities import WithUnits
from safewatt_model.inputs.schema import MisplacedError
from safewatt_model.site import averaging, measured, size_limits, unit_rules
from safewatt_model.site.parts import SiteParts
from safewatt_model.site.places import Charger, Device, Zone


class Site(SiteParts):
    """All that a site file says. In real units, it also holds the numbers that follow."""

    @model_validator(mode="before")
    @classmethod
    def _check_first(cls, given: object) -> object:
        if not isinstance(given, Mapping):
            return given
        size_limits.check_counts(given)
        return {key: value for key, value in given.items() if key != "$schema"}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.check_entries()
        averaging.check_averaging(self)
        if self.is_physical:
            from safewatt_model.site.datasheets import derived  # late, since it needs scipy

            written = self._with_each(WithUnits.as_written)
            unit_rules.check_physical(written)
            vars(self).update(derived(written))
        else:
            vars(self).update(models={k: v.as_written() for k, v in self.models.items()})
            unit_rules.check_plain(self)
        if self.measured:
            entries = measured.placed(self.measured, self.chargers, self.devices, self.models)
            vars(self).update(measured=entries)
        vars(self).update(models=averaging.with_pulse_factor(self))
        self.check_room()
        size_limits.check_crowding(self)
        self.check_pulses()
        return self

    @model_serializer(mode="wrap")
    def _dump(self, dump: SerializerFunctionWrapHandler) -> Any:
        """Dump what was written, so that loading it again counts nothing twice."""
        site = self._with_each(WithUnits.spelt)
        if self.is_physical:
            site = site.varied(devices=tuple(device.spelt() for device in self.devices))
        if self.measured:
            site = site.varied(
                measured=measured.as_given(self.measured, self.chargers, self.devices)
            )
        return dump(site)

    def _with_each(self, change: Callable[[WithUnits], WithUnits]) -> Self:
        return self.varied(
            limit=change(self.limit),
            models={name: change(model) for name, model in self.models.items()},
            zones=tuple(map(change, self.zones)),
        )

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Derive the numbers again if they could otherwise count too little."""
        copy = super().model_copy(update=update, deep=deep)
        changed = set(update or ())
        if (copy.is_physical or copy.is_pulsed or self.is_pulsed) and (
            changed & {"limit", "models", "zones"}
            or ("chargers" in changed and not set(copy.chargers) <= set(self.chargers))
        ):
            return self.model_validate(dict(copy))
        return copy

    def check_entries(self) -> None:
        if not self.chargers:
            raise MisplacedError(("chargers",), "there are no chargers; a site needs at least one")
        _check_ids("chargers", self.chargers)
        _check_ids("devices", self.devices)
        _check_ids("zones", self.zones)
        device_places = {(device.x, device.y, device.z) for device in self.devices}
        for index, charger in enumerate(self.chargers):
            if charger.model not in self.models:
                cause = f"unknown model {charger.model!r}{suggestion(charger.model, self.models)}"
                raise MisplacedError(("chargers", index, "model"), cause)
            if self.limit.floor_reflection and charger.z < 0:
                cause = f"{charger.z:g} m is under the floor, which floor_reflection puts at 0"
                raise MisplacedError(("chargers", index, "z"), cause)
            if self.model_of(charger).frequency:
                self._check_far_field(charger)
            else:
                self._check_finite(charger, (charger.x, charger.y, charger.z) in device_places)

    def check_room(self) -> None:
        self.limit.check_room(("limit",))
        background = self.limit.background
        for index, zone in enumerate(self.zones):
            if zone.threshold <= background:
                cause = f"{zone.threshold:g} leaves no room over the background, {background:g}"
                raise MisplacedError(("zones", index, "threshold"), cause)

    def check_pulses(self) -> None:
        if self.is_pulsed:
            from safewatt_model.referee.all_on import check_all_on  # late, since it needs a site

            check_all_on(self)

    def _check_finite(self, charger: Charger, is_on_a_device: bool) -> None:
        model = self.models[charger.model]
        nearest_m = 0.0 if is_on_a_device else self.nearest_m(charger)
        for key in ("beta", "jitter_beta") if model.jitter_alpha else ("beta",):
            if nearest_m + getattr(model, key) < 1e-4:
                remedy = "give keep_out, or limit.heights below it"
                remedy = "move the device on it" if is_on_a_device else remedy
                cause = f"the field has no bound at charger {charger.id!r}; raise this, or {remedy}"
                raise MisplacedError(("models", charger.model, key), cause)

    def _check_far_field(self, charger: Charger) -> None:
        nearest_m, near_field_m = self.nearest_m(charger), self.model_of(charger).near_field_m
        if nearest_m < near_field_m:
            trouble = (
                f"come within {nearest_m:g} m of charger {charger.id!r}, and its near field, "
                f"which is not modelled, reaches {near_field_m:.3g} m"
                if nearest_m
                else f"touch charger {charger.id!r}, at a height of {charger.z:g} m"
            )
            cause = f"people can {trouble}; say how near they come, here or by limit.heights"
            raise MisplacedError(("models", charger.model, "keep_out"), cause)


def _check_ids(key: str, entries: tuple[Charger | Device | Zone, ...]) -> None:
    seen: set[str] = set()
    for index, entry in enumerate(entries):
        if entry.id in seen:
            raise MisplacedError((key, index, "id"), f"the id {entry.id!r} is repeated")
        seen.add(entry.id)
