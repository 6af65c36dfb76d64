// A chart's frame and axes, and the kinds of mark that go on it.
"use strict";

const CHART_MARGIN_PX = { top: 22, right: 10, bottom: 20 };

/**
 * Make a chart that is drawn anew at each width. `across` and `up` are { from, to, say }, where
 * `say` words a tick. `plot(x, y)` is given the two scales, and returns the marks.
 */
function chart(title, heightPx, across, up, plot) {
  const svg = svgElement("svg", { height: heightPx, role: "img", "aria-label": title });
  const figure = element("figure", { class: "chart" }, element("h3", {}, title), svg);
  new ResizeObserver(() => {
    const widthPx = figure.clientWidth;
    const levels = ticks(up, heightPx / 45);
    const left = Math.max(
      up.leastWidthPx ?? 44,
      10 + 6.5 * Math.max(...levels.map((level) => up.say(level).length)),
    );
    const x = scale(across, left, widthPx - CHART_MARGIN_PX.right);
    const y = scale(up, heightPx - CHART_MARGIN_PX.bottom, CHART_MARGIN_PX.top);
    const lines = levels.map((level) => `M${x(across.from)} ${y(level)}H${x(across.to)}`);
    svg.replaceChildren(
      path("grid", lines),
      ...levels.map((level) => caption(up.say(level), left - 6, y(level) + 4, "end")),
      ...(across.ticks?.(widthPx / 90) ?? ticks(across, widthPx / 90)).map((at) =>
        caption(across.say(at), x(at), heightPx - 3, "middle"),
      ),
      ...plot(x, y),
    );
  }).observe(figure);
  return figure;
}

function scale({ from, to }, startPx, endPx) {
  const toPx = (value) =>
    Number((startPx + ((value - from) / (to - from)) * (endPx - startPx)).toFixed(1));
  toPx.inverse = (px) => from + ((px - startPx) / (endPx - startPx)) * (to - from);
  return toPx;
}

function ticks({ from, to, leastStep = 0 }, count) {
  const step = Math.max(roundStep((1.9 * (to - from)) / Math.max(count, 2)), leastStep);
  const first = Math.ceil(from / step) + 0; // which turns -0 into 0
  const length = Math.floor(to / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step);
}

function caption(text, x, y, anchor, kind = "") {
  return svgElement("text", { x, y, "text-anchor": anchor, class: kind }, text);
}

function path(kind, parts) {
  return svgElement("path", { class: kind, d: parts.join("") });
}

/** A line that holds each value until the next. It breaks where the value is null. */
function stairs(kind, points) {
  return path(
    kind,
    points.map(([x, y], index) => {
      if (index && points[index - 1][1] !== null) return y === null ? `H${x}` : `H${x}V${y}`;
      return y === null ? "" : `M${x} ${y}`;
    }),
  );
}

function dots(points) {
  return path(
    "dots",
    points.map(([x, y]) => `M${x} ${y}h0`),
  );
}

function crosses(points) {
  return path(
    "crosses",
    points.map(([x, y]) => `M${x - 4} ${y - 4}l8 8m0 -8l-8 8`),
  );
}

function triangles(points) {
  return path(
    "triangles",
    points.map(([x, y]) => `M${x} ${y - 5}l5 9h-10z`),
  );
}
