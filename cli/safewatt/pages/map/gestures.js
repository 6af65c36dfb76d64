// Moving a view by mouse, fingers and keyboard.
"use strict";

const ZOOM_STEP = 1.6;
const PAN_STEP_PX = 60;
const TAP_SLACK_PX = 5;

/** Call `moved()` when the view has changed, and `pointed([left, top] or null)` on hover or tap. */
function followPointers(surface, view, moved, pointed) {
  const pressed = new Map();
  let travelPx = 0;
  const placeOf = (event) => [event.offsetX, event.offsetY];

  surface.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    surface.setPointerCapture(event.pointerId);
    if (!pressed.size) travelPx = 0;
    pressed.set(event.pointerId, placeOf(event));
  });
  surface.addEventListener("pointermove", (event) => {
    if (!pressed.has(event.pointerId)) return pointed(placeOf(event));
    const before = grip(pressed);
    const after = grip(pressed.set(event.pointerId, placeOf(event)));
    travelPx += Math.hypot(after.left - before.left, after.top - before.top);
    if (travelPx < TAP_SLACK_PX && pressed.size === 1) return;
    view.pan(after.left - before.left, after.top - before.top);
    if (before.spanPx && after.spanPx)
      view.zoomBy(after.spanPx / before.spanPx, after.left, after.top);
    moved();
  });
  surface.addEventListener("pointerup", (event) => {
    if (pressed.delete(event.pointerId) && travelPx < TAP_SLACK_PX) pointed(placeOf(event));
  });
  surface.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
  surface.addEventListener("pointerleave", (event) => {
    if (event.pointerType === "mouse") pointed(null);
  });
  surface.addEventListener("dblclick", (event) => {
    view.zoomBy(ZOOM_STEP ** 2, ...placeOf(event));
    moved();
  });
  surface.addEventListener(
    "wheel",
    (event) => {
      // Until the map is chosen, the wheel is the page's.
      if (!event.ctrlKey && document.activeElement !== surface) return;
      event.preventDefault();
      const turn = clamp(event.deltaY / (event.deltaMode ? 3 : 100), -1, 1);
      view.zoomBy(ZOOM_STEP ** -turn, ...placeOf(event));
      moved();
    },
    { passive: false },
  );
}

/** The middle of the pointers that are down, and how far apart the first and the last are. */
function grip(pressed) {
  const places = [...pressed.values()];
  const [[left, top], [lastLeft, lastTop]] = [places[0], places.at(-1)];
  const spanPx = Math.hypot(lastLeft - left, lastTop - top);
  return { left: (left + lastLeft) / 2, top: (top + lastTop) / 2, spanPx };
}

/** Call `moved()` as above, and `stepped(1 or -1)` to go to the next charger or the one before. */
function followKeys(surface, view, moved, stepped) {
  const moves = {
    ArrowLeft: () => view.pan(PAN_STEP_PX, 0),
    ArrowRight: () => view.pan(-PAN_STEP_PX, 0),
    ArrowUp: () => view.pan(0, PAN_STEP_PX),
    ArrowDown: () => view.pan(0, -PAN_STEP_PX),
    "+": () => view.zoomBy(ZOOM_STEP),
    "=": () => view.zoomBy(ZOOM_STEP),
    "-": () => view.zoomBy(1 / ZOOM_STEP),
    0: () => view.fit(),
    Escape: () => surface.blur(),
  };
  surface.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "n" || event.key === "p") return stepped(event.key === "n" ? 1 : -1);
    if (!Object.hasOwn(moves, event.key)) return;
    event.preventDefault();
    moves[event.key]();
    moved();
  });
}
