// What is drawn over the colours, in as much detail as there is room for.
"use strict";

const MOST_DEVICES_DRAWN = 1500;
const MOST_LABELS = 120;
const LEAST_LABEL_SPACING_PX = 55;

function drawFloorPlan(context, view, plan, image) {
  const [left, top] = view.toScreen(plan.x[0], plan.y[1]);
  const [right, bottom] = view.toScreen(plan.x[1], plan.y[0]);
  context.save();
  Object.assign(context, { globalCompositeOperation: "multiply", globalAlpha: 0.6 });
  context.filter = "grayscale(1)";
  context.drawImage(image, left, top, right - left, bottom - top);
  context.restore();
}

/** Draw zones, devices, chargers and peaks. Tell whether there was room for the devices. */
function drawThings(context, view, field, { power, states, peaks }) {
  const { site, sources } = field;
  const chargers = view.inSight(site.chargers, 2 * CHARGER_RADIUS_PX).map((index) => {
    const [left, top] = view.toScreen(sources[index].x, sources[index].y);
    return { index, left, top };
  });
  const spacingPx = spacingOf(view, chargers.length);
  const radiusPx = clamp(spacingPx / 7, 1.2, CHARGER_RADIUS_PX);

  for (const zone of site.zones) drawZone(context, view, zone);
  for (const { index, left, top } of radiusPx < LEAST_DIAL_PX ? [] : chargers) {
    const wedgePx = Math.min(sources[index].reachM * view.pxPerM, 5 * radiusPx);
    if (sources[index].isAimed) drawSector(context, left, top, wedgePx, sources[index]);
  }
  const hasDevices = drawDevices(context, view, site.devices);
  for (const { index, left, top } of chargers)
    drawCharger(context, left, top, radiusPx, power[index]);
  for (const { at, is_over } of peaks) drawPeak(context, ...view.toScreen(...at), is_over);
  for (const { index, left, top } of chargers) {
    if (states[index]?.mark)
      drawState(context, left + radiusPx + 2, top - radiusPx - 2, states[index].mark);
  }

  const labels = new Labels(context, view);
  const named = spacingPx < LEAST_LABEL_SPACING_PX ? [] : chargers.slice(0, MOST_LABELS);
  for (const { left, top } of named) labels.keepClear(left, top, radiusPx + 1);
  for (const { at } of peaks) labels.keepClear(...view.toScreen(...at), 19);
  for (const { at, text, is_over } of peaks) {
    labels.put(text, ...view.toScreen(...at), 22, { colour: is_over ? ALARM : INK, isBold: true });
  }
  for (const { index, left, top } of named) {
    const { id, note } = site.chargers[index];
    labels.put(`${shortened(id)} ${note ?? percent(power[index], 0)}`, left, top, radiusPx + 3);
  }
  for (const zone of site.zones.slice(0, MOST_LABELS)) {
    const [x, y, radiusM] = circleAround(zone);
    const text = `${shortened(zone.id)} ≤ ${amount(zone.threshold, site.unit)}`;
    const [left, top] = view.toScreen(x, y);
    const gapPx = zone.corners ? 0 : Math.max(radiusM * view.pxPerM, 6) + 3;
    const lowest = zone.corners && Math.min(...zone.corners.map((corner) => corner[1]));
    labels.put(text, left, zone.corners ? view.toScreen(x, lowest)[1] + 3 : top, gapPx, {
      isBold: true,
    });
  }
  return hasDevices;
}

function drawDevices(context, view, devices) {
  const inSight = view.inSight(devices, 6);
  if (inSight.length > MOST_DEVICES_DRAWN) return false;
  for (const { path } of devices.length > MOST_DEVICES_DRAWN
    ? inSight.map((at) => devices[at])
    : devices) {
    if (!path) continue;
    linePath(
      context,
      path.map(([x, y]) => view.toScreen(x, y)),
    );
    strokeClearly(context, INK, 1.2, [1.5, 3]);
  }
  const radiusPx = clamp(spacingOf(view, inSight.length) / 10, 2.2, 5);
  for (const at of inSight)
    drawDevice(context, ...view.toScreen(devices[at].x, devices[at].y), radiusPx);
  return true;
}

/** About how many pixels lie between neighbours, among so many things in sight. */
function spacingOf(view, count) {
  const [left, bottom, right, top] = view.extent;
  const widthPx = Math.min(view.width, (right - left) * view.pxPerM);
  const heightPx = Math.min(view.height, (top - bottom) * view.pxPerM);
  return Math.sqrt((widthPx * heightPx) / Math.max(count, 1));
}
