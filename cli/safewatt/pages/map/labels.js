// Words on the map. A label that would cover a symbol or an earlier label is left out.
"use strict";

const LABEL_HEIGHT_PX = 16;
const MOST_LABEL_LETTERS = 22;

class Labels {
  #taken = [];

  constructor(context, view) {
    Object.assign(this, { context, view });
    Object.assign(context, { textAlign: "center", textBaseline: "middle" });
  }

  keepClear(left, top, halfWidthPx, halfHeightPx = halfWidthPx) {
    this.#taken.push({ left, top, halfWidthPx, halfHeightPx });
  }

  /** Write `text` beside a pixel, `gapPx` away, on the first side that has room. */
  put(text, left, top, gapPx, { colour = INK, isBold = false } = {}) {
    const { context } = this;
    context.font = `${isBold ? 600 : 400} 12px ${getComputedStyle(document.body).fontFamily}`;
    const [halfWidthPx, halfHeightPx] = [
      context.measureText(text).width / 2 + 3,
      LABEL_HEIGHT_PX / 2,
    ];
    const beside = (awayPx) =>
      SIDES.map(([x, y]) => ({
        left: left + x * (awayPx + halfWidthPx),
        top: top + y * (awayPx + halfHeightPx),
        halfWidthPx,
        halfHeightPx,
      }));
    const box = [gapPx, gapPx + 10].flatMap(beside).find((each) => this.#hasRoomFor(each));
    if (!box) return;
    this.#taken.push(box);
    context.beginPath();
    context.roundRect(
      box.left - halfWidthPx,
      box.top - halfHeightPx,
      2 * halfWidthPx,
      LABEL_HEIGHT_PX,
      3,
    );
    fillWith(context, "#ffffffdd");
    context.fillStyle = colour;
    context.fillText(text, box.left, box.top + 0.5);
  }

  #hasRoomFor({ left, top, halfWidthPx, halfHeightPx }) {
    const isApart = (other) =>
      Math.abs(other.left - left) >= other.halfWidthPx + halfWidthPx ||
      Math.abs(other.top - top) >= other.halfHeightPx + halfHeightPx;
    return (
      Math.min(left, this.view.width - left) >= halfWidthPx &&
      Math.min(top, this.view.height - top) >= halfHeightPx &&
      this.#taken.every(isApart)
    );
  }
}

function shortened(name) {
  const letters = [...name];
  return letters.length > MOST_LABEL_LETTERS
    ? `${letters.slice(0, MOST_LABEL_LETTERS - 1).join("")}…`
    : name;
}
