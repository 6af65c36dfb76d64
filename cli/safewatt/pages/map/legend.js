// The key to the map's colours and symbols, and its scale.
"use strict";

const MOST_SCALE_PX = 110;
const MOST_STATES = 4;

function colourKey(site) {
  const ramp = element("div", { class: "map-ramp" });
  ramp.style.background = rampGradient();
  const ticks = ["0", "25%", "50%", "75%", "100%"].map((text) => element("span", {}, text));
  const zones = site.zones.length ? " (or a zone's)" : "";
  const reference = `${site.reference} of ${amount(site.threshold, site.unit)}${zones}`;
  return element(
    "div",
    { class: "map-colours" },
    element("div", { class: "map-caption" }, `${site.quantity}, as a share of ${reference}`),
    ramp,
    site.is_limit ? element("div", { class: "map-over" }) : element("div"),
    element("div", { class: "map-ticks" }, ...ticks),
    element("div", {}, site.is_limit ? "Over" : "or more"),
  );
}

/** List only the symbols that are in use. */
function symbolKey(field, { states, peaks }, hasDevices) {
  const { site, sources } = field;
  const wedge = { headingRad: 0, halfServedRad: 0.45 };
  const entries = [
    [true, "Charger, filled to its level", (context) => drawCharger(context, 11, 11, 7, 0.7)],
    [
      sources.some((each) => each.isAimed),
      "Its beam",
      (context) => drawSector(context, 2, 11, 18, wedge),
    ],
    [
      site.devices.length,
      hasDevices ? "Device" : "Device (zoom in to see them)",
      (context) => drawDevice(context, 11, 11, 5),
    ],
    [
      site.zones.length,
      "Zone",
      (context) => (circlePath(context, 11, 11, 8), strokeAsZone(context)),
    ],
    [peaks.length, "Peak", (context) => drawPeak(context, 11, 11, false, 6.5)],
    ...["down", "warning"].map((mark) => {
      const texts = new Set(
        states.filter((state) => state?.mark === mark).map((state) => state.text),
      );
      return [
        texts.size,
        eitherOf([...texts].sort()),
        (context) => drawState(context, 11, 11, mark),
      ];
    }),
  ];
  const items = entries
    .filter(([isUsed]) => isUsed)
    .map(([, text, draw]) => {
      const canvas = element("canvas", { "aria-hidden": "true" });
      draw(sharpContext(canvas, 22, 22));
      return element("li", {}, canvas, text);
    });
  return element("ul", { class: "map-symbols" }, ...items);
}

/** Join the states that share a symbol, as in "Crashed or no power". */
function eitherOf(texts) {
  const named = texts.length > MOST_STATES ? [...texts.slice(0, MOST_STATES - 1), "other"] : texts;
  const words = named.map((text, index) => (index ? text.toLowerCase() : text));
  return new Intl.ListFormat("en-GB", { type: "disjunction" }).format(words);
}

function showScale(bar, view) {
  const lengthM = roundStep(MOST_SCALE_PX / view.pxPerM);
  const [perM, unit] = lengthM >= 1000 ? [0.001, "km"] : lengthM >= 0.1 ? [1, "m"] : [1000, "mm"];
  bar.textContent = amount(lengthM * perM, unit);
  bar.style.width = `${lengthM * view.pxPerM}px`;
}

/** Clear a canvas, give it the screen's own resolution, and return a context in CSS pixels. */
function sharpContext(canvas, width, height) {
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}
