// Which part of a site is on the screen. Places become pixels here, in doubles, and never in a
// canvas's transform, whose 32 bits would blur a site that is far from its origin.
"use strict";

const LEAST_ZOOM = 1 / 8;
const MOST_ZOOM = 20_000;

class View {
  width = 0;
  height = 0;

  /** An extent is the left, bottom, right and top of what must be in sight at first. */
  constructor(extent) {
    this.extent = extent;
    this.fit();
  }

  fit() {
    const [left, bottom, right, top] = this.extent;
    [this.x, this.y, this.zoom] = [(left + right) / 2, (bottom + top) / 2, 1];
  }

  get pxPerM() {
    const [left, bottom, right, top] = this.extent;
    return this.zoom * Math.min(this.width / (right - left), this.height / (top - bottom));
  }

  toScreen(x, y) {
    const { pxPerM } = this;
    return [this.width / 2 + (x - this.x) * pxPerM, this.height / 2 - (y - this.y) * pxPerM];
  }

  toSite(left, top) {
    const { pxPerM } = this;
    return [this.x + (left - this.width / 2) / pxPerM, this.y - (top - this.height / 2) / pxPerM];
  }

  /** Return the indices of the things whose x and y are in sight, or within `marginPx` of it. */
  inSight(things, marginPx = 0) {
    const [left, top] = this.toSite(-marginPx, -marginPx);
    const [right, bottom] = this.toSite(this.width + marginPx, this.height + marginPx);
    const indices = [];
    for (let index = 0; index < things.length; index++) {
      const { x, y } = things[index];
      if (x >= left && x <= right && y >= bottom && y <= top) indices.push(index);
    }
    return indices;
  }

  /** Move the picture by so many pixels. */
  pan(rightPx, downPx) {
    this.x -= rightPx / this.pxPerM;
    this.y += downPx / this.pxPerM;
  }

  /** Zoom, and keep the place under a pixel where it is. */
  zoomBy(factor, left = this.width / 2, top = this.height / 2) {
    const place = this.toSite(left, top);
    this.zoom = clamp(this.zoom * factor, LEAST_ZOOM, MOST_ZOOM);
    const [movedLeft, movedTop] = this.toScreen(...place);
    this.pan(left - movedLeft, top - movedTop);
  }
}
