// Utility and peak over time, with a scenario's events marked.
"use strict";

const SERIES_HEIGHT_PX = 160;
const EVENT_MARK_PX = 15;
const CLOCK_STEPS_S = [1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200];

/** Fill `container`, call `choose(index)` when a time is picked, and return `mark(index)`. */
function showSeries(container, replay, steps, choose) {
  const { unit, power_unit } = steps[0].site;
  const time = timeAxis(steps.at(-1).at_s || 1, steps[0].clock_s);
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
      const points = (some, valueOf) => some.map((step) => [x(step.at_s), step.is_gap ? null : y(valueOf(step))]);
      const gaps = gapMarks(steps, x, y(up.to), y(0));
      return [gaps, ...eventMarks(replay.events, x, y(up.to), y(0)), ...plot(points), cursor];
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
      const peaks = points(steps.filter((step) => "peak" in step || step.is_gap), peakOf);
      const limits = points(steps.map(({ at_s, site }) => ({ at_s, site })), limitOf);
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

/** With `clockS`, the local time at 0 in seconds since 1970, it shows times of day or dates. */
function timeAxis(toS, clockS) {
  if (clockS === undefined) return { from: 0, to: toS, say: (timeS) => amount(timeS, "s") };
  const say = (timeS) => {
    const text = new Date(1000 * Math.round(clockS + timeS)).toISOString();
    if (text.includes("T00:00:00")) return text.slice(5, 10);
    return text.slice(11, toS < 600 ? 19 : 16);
  };
  const ticks = (count) => {
    const leastS = toS / Math.max(count, 2);
    const stepS = CLOCK_STEPS_S.find((each) => each >= leastS) ?? 86_400 * Math.ceil(leastS / 86_400);
    const firstS = Math.ceil(clockS / stepS) * stepS - clockS;
    return Array.from({ length: Math.floor((toS - firstS) / stepS) + 1 }, (_, index) => firstS + index * stepS);
  };
  return { from: 0, to: toS, say, ticks };
}

/** A gap stays in sight however short it is. */
function gapMarks(steps, x, top, bottom) {
  const boxes = steps.map((step, index) => {
    const [left, right] = [step, steps[index + 1] ?? step].map(({ at_s }) => x(at_s));
    return step.is_gap ? `M${left} ${top}h${Math.max(right - left, 2)}V${bottom}H${left}z` : "";
  });
  return path("gaps", boxes);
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
