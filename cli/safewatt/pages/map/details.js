// What the map says of the place that is pointed at.
"use strict";

const POINTING_SLACK_PX = 14;

const DEVICE_FACTS = {
  z: (value) => `Height ${amount(value, "m")}`,
  weight: (value) => `Weight ${amount(value)}`,
  least_power: (value, unit) => `Needs ${amount(value, unit)}`,
  useful_power: (value, unit) => `Can use ${amount(value, unit)}`,
  energy: (value, unit) => `Wants energy of ${amount(value, unit && "J")}`,
  deadline_s: (value) => `Deadline ${seconds(value)}`,
};

/** Return a heading and lines on the charger or device near a place, or else on the place itself. */
function detailsAt(view, field, { power, states }, [x, y], chosenCharger = null) {
  const { site } = field;
  const slackM = POINTING_SLACK_PX / view.pxPerM;
  const charger = chosenCharger ?? nearest(site.chargers, x, y, slackM);
  const chargerM =
    charger === null
      ? slackM
      : Math.hypot(site.chargers[charger].x - x, site.chargers[charger].y - y);
  const device = nearest(site.devices, x, y, Math.min(chargerM, slackM / 2));
  const lines = [];
  if (charger !== null && device === null) {
    ({ x, y } = site.chargers[charger]);
    lines.push(...chargerLines(site, site.chargers[charger], power[charger], states[charger]));
  } else if (device !== null) {
    ({ x, y } = site.devices[device]);
    lines.push(...deviceLines(site, site.devices[device]));
  }
  const digits = clamp(Math.ceil(Math.log10(view.pxPerM)), 2, 8);
  const exposure = field.at(power, x, y);
  const share = `${percent(exposure / site.threshold)} of ${site.reference}`;
  lines.push(
    `At ${coordinates(x, y, digits)} m`,
    `${site.quantity} ${amount(exposure, site.unit)}, ${share}`,
  );
  for (const zone of site.zones) {
    if (isInZone(zone, x, y) || Math.hypot(zone.x - x, zone.y - y) < slackM / 2) {
      const against = `${percent(exposure / zone.threshold)} of its limit`;
      lines.push(`Zone ${zone.id}: ${against} of ${amount(zone.threshold, site.unit)}`);
    }
  }
  return lines;
}

function chargerLines(site, charger, power, state) {
  const model = site.models[charger.model];
  const beam = `Beam ${amount(model.served_deg)}° wide, heading ${amount(charger.heading_deg)}°`;
  return [
    `Charger ${charger.id}`,
    state?.text,
    `${percent(power)} of full power`,
    `Model ${model.name}, range ${amount(model.range, "m")}`,
    model.served_deg < 360 && beam,
    model.antenna && `Antenna ${amount(model.antenna[0])}° by ${amount(model.antenna[1])}°`,
    model.antenna && `Heading ${amount(charger.heading_deg)}°, tilt ${amount(charger.tilt_deg)}°`,
    charger.z && `Height ${amount(charger.z, "m")}`,
  ].filter(Boolean);
}

function deviceLines(site, device) {
  const facts = Object.entries(DEVICE_FACTS).filter(([key]) => key in device);
  return [`Device ${device.id}`, ...facts.map(([key, say]) => say(device[key], site.power_unit))];
}

function nearest(things, x, y, withinM) {
  let [found, leastSquared] = [null, withinM ** 2];
  for (let index = 0; index < things.length; index++) {
    const [dx, dy] = [things[index].x - x, things[index].y - y];
    if (dx * dx + dy * dy < leastSquared) [found, leastSquared] = [index, dx * dx + dy * dy];
  }
  return found;
}

/** Put the box beside a pixel, and keep it within the map. */
function showDetails(box, view, [heading, ...lines], [left, top]) {
  box.replaceChildren(
    element("strong", {}, heading),
    ...lines.map((line) => element("div", {}, line)),
  );
  box.hidden = false;
  box.style.left = "0";
  const { offsetWidth: width, offsetHeight: height } = box;
  const fitsBelow = top + 16 + height <= view.height;
  box.style.left = `${clamp(left + 16, 0, view.width - width)}px`;
  box.style.top = `${fitsBelow ? top + 16 : Math.max(top - 16 - height, 0)}px`;
}
