// What is drawn over the colours, in as much detail as there is room for.
"use strict";

const MOST_DEVICES_DRAWN = 1500;
const MOST_LABELS = 120;
const LEAST_LABEL_SPACING_PX = 70;

function drawFloorPlan(context, view, plan, image) {
  const [left, top] = view.toScreen(plan.x[0], plan.y[1]);
  const [right, bottom] = view.toScreen(plan.x[1], plan.y[0]);
  context.save();
  Object.assign(context, { globalCompositeOperation: "multiply", globalAlpha: 0.6 });
  context.filter = "grayscale(1)";
  context.drawImage(image, left, top, right - left, bottom - top);
  context.restore();
}

/** Draw zones, chargers, devices and peaks. Tell whether there was room for the devices. */
function drawThings(context, view, { site, sources }, { power, states, peaks }) {
  const chargers = view.inSight(site.chargers, 2 * CHARGER_RADIUS_PX).map((index) => {
    const { id, note, x, y } = site.chargers[index];
    const [left, top] = view.toScreen(x, y);
    return {
      id,
      note,
      left,
      top,
      source: sources[index],
      level: power[index],
      mark: states[index]?.mark,
    };
  });
  const spacingPx = spacingOf(view, chargers.length);
  const radiusPx = clamp(spacingPx / 9, 1.2, CHARGER_RADIUS_PX);
  const badges = chargers
    .filter(({ mark }) => mark)
    .map(({ left, top, mark }) => ({ left: left + radiusPx + 3, top: top - radiusPx - 3, mark }));

  for (const zone of site.zones) drawZone(context, view, zone);
  for (const { left, top, source } of chargers) {
    if (!source.isAimed || radiusPx < LEAST_DIAL_PX) continue;
    drawSector(context, left, top, Math.min(source.reachM * view.pxPerM, 5 * radiusPx), source);
  }
  for (const { left, top, level } of chargers) drawCharger(context, left, top, radiusPx, level);
  const hasDevices = drawDevices(context, view, site.devices);
  for (const { at, is_over } of peaks) drawPeak(context, ...view.toScreen(...at), is_over);
  for (const { left, top, mark } of badges) drawState(context, left, top, mark);

  const labels = new Labels(context, view);
  const named = spacingPx < LEAST_LABEL_SPACING_PX ? [] : chargers;
  for (const { left, top } of badges.slice(0, MOST_LABELS)) labels.keepClear(left, top, 7);
  for (const { left, top } of named) labels.keepClear(left, top, radiusPx + 1);
  labelPeaks(labels, view, peaks);
  for (const { id, note, level, left, top } of named) {
    labels.put(`${shortened(id)} ${note ?? percent(level, 0)}`, left, top, radiusPx + 3);
  }
  labelZones(labels, view, site);
  return hasDevices;
}

function drawDevices(context, view, devices) {
  const inSight = view.inSight(devices, 6).map((index) => devices[index]);
  if (inSight.length > MOST_DEVICES_DRAWN) return false;
  for (const { path } of devices.filter((device) => device.path)) {
    linePath(
      context,
      path.map(([x, y]) => view.toScreen(x, y)),
    );
    strokeClearly(context, INK, 1.2, [4, 2]);
  }
  const radiusPx = clamp(spacingOf(view, inSight.length) / 12, 2.2, 5);
  for (const { x, y } of inSight) drawDevice(context, ...view.toScreen(x, y), radiusPx);
  return true;
}

function labelPeaks(labels, view, peaks) {
  for (const { at } of peaks) labels.keepClear(...view.toScreen(...at), 19);
  for (const { at, text, is_over } of peaks.slice(0, MOST_LABELS)) {
    labels.put(text, ...view.toScreen(...at), 22, { colour: is_over ? ALARM : INK, isBold: true });
  }
}

/** A polygon's label goes by its lowest edge, and a circle's outside its rim. */
function labelZones(labels, view, { zones, unit }) {
  const anchors = zones.map((zone) => {
    const [x, y, radiusM] = circleAround(zone);
    if (!zone.corners) return { x, y, gapPx: Math.max(radiusM * view.pxPerM, 6) + 3 };
    return { x, y: Math.min(...zone.corners.map((corner) => corner[1])), gapPx: 3 };
  });
  for (const index of view.inSight(anchors).slice(0, MOST_LABELS)) {
    const { x, y, gapPx } = anchors[index];
    const text = `${shortened(zones[index].id)} ≤ ${amount(zones[index].threshold, unit)}`;
    labels.put(text, ...view.toScreen(x, y), gapPx, { isBold: true });
  }
}

/** About how many pixels lie between neighbours, among so many things in sight. */
function spacingOf(view, count) {
  const [left, bottom, right, top] = view.extent;
  const widthPx = Math.min(view.width, (right - left) * view.pxPerM);
  const heightPx = Math.min(view.height, (top - bottom) * view.pxPerM);
  return Math.sqrt((widthPx * heightPx) / Math.max(count, 1));
}
