// The symbols on the map. Each has a shape of its own, and a pale edge that lifts it off any colour.
"use strict";

const TURN = 2 * Math.PI;
const SIDES = [
  [0, 1],
  [0, -1],
  [1, 0],
  [-1, 0],
];
const CHARGER_RADIUS_PX = 8;
const LEAST_DIAL_PX = 3.5;

/** Stroke the present path, over a wider pale line. */
function strokeClearly(context, colour, widthPx, dashes = []) {
  Object.assign(context, { strokeStyle: PAPER, lineWidth: widthPx + 2 }).stroke();
  context.setLineDash(dashes);
  Object.assign(context, { strokeStyle: colour, lineWidth: widthPx }).stroke();
  context.setLineDash([]);
}

function fillWith(context, colour) {
  context.fillStyle = colour;
  context.fill();
}

function circlePath(context, left, top, radiusPx) {
  context.beginPath();
  context.arc(left, top, radiusPx, 0, TURN);
}

/** A regular polygon with a corner at the top, or `turns` on from there. */
function polygonPath(context, left, top, radiusPx, corners, turns) {
  context.beginPath();
  for (let corner = 0; corner < corners; corner++) {
    const angleRad = (turns + corner / corners) * TURN;
    context.lineTo(left + radiusPx * Math.sin(angleRad), top - radiusPx * Math.cos(angleRad));
  }
  context.closePath();
}

function linePath(context, points) {
  context.beginPath();
  for (const [left, top] of points) context.lineTo(left, top);
}

/** A dial that fills clockwise with the charger's power, or a dot where there is no room. */
function drawCharger(context, left, top, radiusPx, power) {
  if (radiusPx < LEAST_DIAL_PX) {
    context.fillStyle = power > 0 ? INK : "#8b97a3";
    context.fillRect(left - radiusPx / 2, top - radiusPx / 2, radiusPx, radiusPx);
    return;
  }
  circlePath(context, left, top, radiusPx);
  fillWith(context, PAPER);
  strokeClearly(context, INK, 1.3);
  linePath(context, [[left, top]]);
  context.arc(left, top, radiusPx - 1.8, -TURN / 4, (power - 1 / 4) * TURN);
  fillWith(context, INK);
}

function drawSector(context, left, top, radiusPx, { headingRad, halfServedRad, outline }) {
  if (outline) {
    const [cos, sin] = [radiusPx * Math.cos(headingRad), radiusPx * Math.sin(headingRad)];
    linePath(
      context,
      outline.map(([out, side]) => [left + out * cos - side * sin, top - out * sin - side * cos]),
    );
  } else {
    linePath(context, [[left, top]]);
    context.arc(left, top, radiusPx, -headingRad - halfServedRad, -headingRad + halfServedRad);
  }
  context.closePath();
  strokeClearly(context, INK, 1);
}

function drawDevice(context, left, top, radiusPx) {
  polygonPath(context, left, top, radiusPx, 4, 0);
  fillWith(context, AMBER);
  Object.assign(context, { strokeStyle: INK, lineWidth: radiusPx / 5 }).stroke();
}

function drawZone(context, view, zone) {
  if (zone.corners) {
    linePath(
      context,
      zone.corners.map(([x, y]) => view.toScreen(x, y)),
    );
    context.closePath();
  } else {
    circlePath(context, ...view.toScreen(zone.x, zone.y), Math.max(zone.radius * view.pxPerM, 6));
  }
  strokeAsZone(context);
}

function strokeAsZone(context) {
  strokeClearly(context, INK, 1.5, [5, 3]);
}

function drawPeak(context, left, top, isOver, radiusPx = 13) {
  circlePath(context, left, top, radiusPx);
  for (const [x, y] of SIDES) {
    context.moveTo(left + 0.7 * x * radiusPx, top + 0.7 * y * radiusPx);
    context.lineTo(left + 1.5 * x * radiusPx, top + 1.5 * y * radiusPx);
  }
  strokeClearly(context, isOver ? ALARM : INK, isOver ? 3 : 1.8);
}

/** A badge: a cross on a square for "down", and an exclamation mark on a triangle for "warning". */
function drawState(context, left, top, mark) {
  const isDown = mark === "down";
  polygonPath(context, left, isDown ? top : top + 1, 9, isDown ? 4 : 3, isDown ? 1 / 8 : 0);
  strokeClearly(context, isDown ? ALARM : INK, 1.5);
  fillWith(context, isDown ? ALARM : AMBER);
  const sign = new Path2D(
    `M${left} ${top}${isDown ? "m-3 -3l6 6m0 -6l-6 6" : "m0 -4v4.5m0 1.5v2"}`,
  );
  Object.assign(context, { strokeStyle: isDown ? PAPER : INK, lineWidth: 1.8 }).stroke(sign);
}
