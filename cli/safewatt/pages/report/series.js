// Utility and peak over time, with a scenario's events marked.
"use strict";

const SERIES_HEIGHT_PX = 160;
const EVENT_MARK_PX = 15;

/** Fill `container`, call `choose(index)` when a time is picked, and return `mark(index)`. */
function showSeries(container, replay, steps, choose) {
  const { unit, power_unit } = steps[0].site;
  const time = { from: 0, to: steps.at(-1).at_s || 1, say: (timeS) => amount(timeS, "s") };
  const proved = steps.filter((step) => "peak" in step);
  const cursors = new Map();
  let marked = 0;

  function series(title, valueUnit, values, plot) {
    const up = {
      from: 0,
      to: 1.08 * Math.max(...values) || 1,
      say: (value) => amount(value, valueUnit),
      leastWidthPx: valueUnit ? 72 : 50, // so that the two charts' times line up
    };
    const figure = chart(title, SERIES_HEIGHT_PX, time, up, (x, y) => {
      const cursor = path("cursor", [`M0 ${y(0)}V${y(up.to)}`]);
      cursors.set(figure, { cursor, x });
      mark(marked);
      const points = (some, valueOf) => some.map((step) => [x(step.at_s), y(valueOf(step))]);
      return [...eventMarks(replay.events, x, y(up.to), y(0)), ...plot(points), cursor];
    });
    const pick = (event) => {
      if (event.buttons !== 1) return;
      const timeS = cursors
        .get(figure)
        .x.inverse(event.clientX - figure.getBoundingClientRect().left);
      choose(
        Math.max(
          steps.findLastIndex((step) => step.at_s <= timeS),
          0,
        ),
      );
    };
    for (const kind of ["pointerdown", "pointermove"])
      figure.lastChild.addEventListener(kind, pick);
    return figure;
  }

  function mark(index) {
    marked = index;
    for (const { cursor, x } of cursors.values()) {
      cursor.setAttribute("transform", `translate(${x(steps[index].at_s)})`);
    }
  }

  const [gainOf, peakOf, limitOf] = [
    (step) => step.gain,
    (step) => step.peak,
    (step) => step.site.threshold,
  ];
  container.append(
    series(replay.gain_name, power_unit, steps.map(gainOf), (points) => [
      stairs("line", points(steps, gainOf)),
    ]),
    series("Peak exposure", unit, [...proved.map(peakOf), ...steps.map(limitOf)], (points) => {
      const [peaks, limits] = [points(proved, peakOf), points(steps, limitOf)];
      const [right, limitTop] = limits.at(-1);
      return [
        replay.is_unbroken ? stairs("line", peaks) : dots(peaks),
        stairs("limit", limits),
        caption("Limit", right - 4, limitTop - 5, "end", "limit"),
        crosses(
          points(
            proved.filter((step) => step.tone === "unsafe"),
            peakOf,
          ),
        ),
      ];
    }),
  );
  return mark;
}

/** Number the events as their table does. One too close to the last is left with its line alone. */
function eventMarks(events, x, top, bottom) {
  let freePx = -Infinity;
  return events.map(({ at_s, end_s, text }, index) => {
    const left = x(at_s);
    const group = svgElement(
      "g",
      { class: "event" },
      svgElement("title", {}, `${index + 1}. ${text}`),
    );
    const width = x(end_s ?? at_s) - left;
    group.append(svgElement("rect", { x: left, y: top, width, height: bottom - top }));
    group.append(path("", [`M${left} ${top - 4}V${bottom}`]));
    if (left >= freePx) {
      group.append(svgElement("circle", { cx: left, cy: top - 11, r: 8 }));
      group.append(caption(String(index + 1), left, top - 7.5, "middle"));
      freePx = left + EVENT_MARK_PX;
    }
    return group;
  });
}
