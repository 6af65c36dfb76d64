// A lane for each charger, on one canvas so that hundreds stay quick. A mark opens beside it.
"use strict";

const LANE_PX = 22;
const LANE_LABELS_PX = 84;
const LANE_MARGIN_PX = 18;
const MARK_REACH_PX = 12;
// No meaning rests on colour alone: each kind has its own shape.
const MARK_KINDS = {
  granted: { name: "Raises", sign: "▲", colour: "#0a6a60", shape: "M0 -5l4.5 8h-9z" },
  refused: {
    name: "Refusals",
    sign: "✕",
    colour: "#b52a00",
    shape: "M-4 -5l4 3.5 4 -3.5 1 1 -3.5 4 3.5 4 -1 1 -4 -3.5 -4 3.5 -1 -1 3.5 -4 -3.5 -4z",
  },
  withdrawn: { name: "Withdrawn", sign: "▬", colour: "#52606d", shape: "M-4 -1.5h8v3h-8z" },
  election: { name: "Elections", sign: "◆", colour: "#6b3fa0", shape: "M0 -5l4 5 -4 5 -4 -5z" },
  error: { name: "Errors", sign: "■", colour: "#b52a00", shape: "M-4 -4h8v8h-8z" },
};

/** Fill `section`, and call `onTime(timeS)` when a mark is opened. */
function showTimeline(section, { lanes, marks, end_s, note }, onTime) {
  const part = (name) => section.querySelector(`.timeline-${name}`);
  const [frame, canvas, axis, kindChoice] = ["frame", "lanes", "axis", "kind"].map(part);
  const whole = { from: 0, to: end_s || 1 };
  const shapes = Object.fromEntries(
    Object.entries(MARK_KINDS).map(([kind, { shape }]) => [kind, new Path2D(shape)]),
  );
  let [span, opened, x] = [whole, null, null];
  const shown = () => marks.filter((mark) => [mark.kind, ""].includes(kindChoice.value));

  function draw() {
    const [widthPx, heightPx] = [frame.clientWidth, frame.clientHeight];
    x = scale(span, LANE_LABELS_PX, widthPx - LANE_MARGIN_PX);
    [canvas.width, canvas.height] = [widthPx, heightPx].map((px) => px * devicePixelRatio);
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.translate(0, -frame.scrollTop);
    pen.font = "11.5px system-ui, sans-serif";
    const first = Math.floor(frame.scrollTop / LANE_PX);
    const last = Math.min(Math.ceil((frame.scrollTop + heightPx) / LANE_PX), lanes.length);
    for (let at = first; at < last; at++) drawLane(pen, lanes[at], at * LANE_PX, x, span, widthPx);
    for (const mark of shown()) {
      const isInView = mark.lane >= first && mark.lane < last;
      if (isInView && mark.at_s >= span.from && mark.at_s <= span.to) drawMark(pen, mark);
    }
    const times = ticks(span, widthPx / 90);
    axis.replaceChildren(...times.map((at) => caption(seconds(at), x(at), 13, "middle")));
    canvas.dataset.drawn = "";
  }

  function drawMark(pen, mark) {
    pen.save();
    pen.translate(x(mark.at_s), (mark.lane + 0.5) * LANE_PX);
    pen.fillStyle = MARK_KINDS[mark.kind].colour;
    pen.fill(shapes[mark.kind]);
    if (mark === opened) pen.strokeRect(-8, -9, 16, 18);
    pen.restore();
  }

  function open(mark) {
    if (!mark) return;
    opened = mark;
    showMark(part("details"), mark, lanes[mark.lane].id);
    if (mark.at_s < span.from || mark.at_s > span.to) zoom(1, mark.at_s);
    const top = mark.lane * LANE_PX;
    frame.scrollTop = clamp(frame.scrollTop, top + LANE_PX - frame.clientHeight, top);
    draw();
    onTime(mark.at_s);
  }

  function step(by) {
    const order = marks.filter((mark) => mark === opened || [mark.kind, ""].includes(kindChoice.value));
    open(opened ? order[order.indexOf(opened) + by] : order.at(by > 0 ? 0 : -1));
  }

  function zoom(factor, centreS = opened?.at_s ?? span.from) {
    const lengthS = clamp((span.to - span.from) / factor, Math.min(0.05, whole.to), whole.to);
    const from = clamp(centreS - lengthS / 2, 0, whole.to - lengthS);
    span = { from, to: from + lengthS };
    draw();
  }

  let drag = null;
  canvas.addEventListener("pointerdown", (event) => {
    drag = { startPx: event.clientX, centreS: (span.from + span.to) / 2, hasMoved: false };
  });
  canvas.addEventListener("pointermove", (event) => {
    if (event.buttons !== 1 || !drag) return;
    const movedPx = event.clientX - drag.startPx;
    drag.hasMoved ||= Math.abs(movedPx) > 4;
    if (drag.hasMoved) zoom(1, drag.centreS - (x.inverse(movedPx) - x.inverse(0)));
  });
  canvas.addEventListener("click", (event) => {
    if (drag?.hasMoved) return;
    const lane = Math.floor((event.offsetY + frame.scrollTop) / LANE_PX);
    const awayPx = (mark) => Math.abs(x(mark.at_s) - event.offsetX);
    const near = shown().filter((mark) => mark.lane === lane && awayPx(mark) <= MARK_REACH_PX);
    open(near.sort((one, other) => awayPx(one) - awayPx(other))[0]);
  });
  const actions = {
    earlier: () => step(-1),
    later: () => step(1),
    closer: () => zoom(2),
    wider: () => zoom(0.5),
  };
  for (const [name, act] of Object.entries(actions)) part(name).addEventListener("click", act);
  for (const [kind, { name, sign }] of Object.entries(MARK_KINDS)) {
    const count = marks.filter((mark) => mark.kind === kind).length;
    if (!count) continue;
    kindChoice.append(element("option", { value: kind }, `${name} (${count})`));
    part("legend").append(`${sign} ${name}. `);
  }
  kindChoice.addEventListener("change", draw);
  frame.addEventListener("scroll", draw);
  part("legend").append(note);
  section.style.setProperty("--lanes", `${lanes.length * LANE_PX}px`);
  section.hidden = false;
  if (frame.scrollHeight > frame.clientHeight) {
    part("legend").append(` Scroll for all ${lanes.length} lanes.`);
  }
  new ResizeObserver(draw).observe(frame);
}

function drawLane(pen, { id, levels, spells }, top, x, span, widthPx) {
  const bottom = top + LANE_PX;
  const left = (timeS) => x(clamp(timeS, span.from, span.to));
  pen.fillStyle = "#c4dcf1";
  levels.forEach(([fromS, level], index) => {
    const heightPx = level * (LANE_PX - 3);
    const right = left(levels[index + 1]?.[0] ?? span.to);
    pen.fillRect(left(fromS), bottom - 1 - heightPx, right - left(fromS), heightPx);
  });
  for (const [fromS, toS, text] of spells) {
    const spellPx = left(toS) - left(fromS);
    pen.fillStyle = "#ffc83d66";
    pen.fillRect(left(fromS), top, spellPx, LANE_PX);
    pen.fillStyle = "#7d5400";
    if (pen.measureText(text).width + 8 < spellPx) pen.fillText(text, left(fromS) + 4, bottom - 7);
  }
  pen.fillStyle = "#d8dee4";
  pen.fillRect(0, bottom - 1, widthPx, 1);
  pen.fillStyle = "#16202a";
  const label = id.length > 14 ? `${id.slice(0, 5)}…${id.slice(-8)}` : id;
  pen.fillText(label, 0, bottom - 7, LANE_LABELS_PX - 10);
}

function showMark(box, { at_s, kind, title, text, header, rows }, charger) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  box.replaceChildren(
    element("h3", {}, `${charger} at ${seconds(at_s)}. ${title}`),
    element(kind === "error" ? "pre" : "p", {}, text),
    rows.length ? element("table", {}, row("th", header), ...rows.map((each) => row("td", each))) : "",
  );
}
