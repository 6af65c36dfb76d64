// The coloured layer of the map: exposure, sampled as finely as a quick redraw allows.
"use strict";

const FINEST_CELL_PX = 1;
const MOST_CELLS = 400_000;
const MOST_TERMS = 5_000_000;
const STRIPE_GAP_PX = 9;

class Heat {
  #colours = element("canvas");
  #overs = element("canvas");
  #stripes = element("canvas");

  draw(context, view, field, power) {
    const { grid, cellPx } = affordableGrid(view, field);
    const [exposures, thresholds] = [field.sample(power, grid), field.thresholds(grid)];
    const colours = new ImageData(grid.columns, grid.rows);
    const overs = new ImageData(grid.columns, grid.rows);
    const [colourBytes, overBytes, isLimit] = [colours.data, overs.data, field.site.is_limit];
    let isAnyOver = false;
    for (let at = 0; at < exposures.length; at++) {
      const share = exposures[at] / thresholds[at];
      const isOver = isLimit && share > 1 + 1e-12;
      const rgb = isOver ? OVER_RGB : SHADES_RGB[share < 1 ? Math.floor(share * 256) : 255];
      colourBytes[4 * at] = rgb[0];
      colourBytes[4 * at + 1] = rgb[1];
      colourBytes[4 * at + 2] = rgb[2];
      colourBytes[4 * at + 3] = 255;
      if (isOver) overBytes[4 * at + 3] = 255;
      isAnyOver ||= isOver;
    }
    const area = [0, 0, grid.columns * cellPx, grid.rows * cellPx];
    context.drawImage(holding(this.#colours, colours), ...area);
    if (isAnyOver) context.drawImage(this.#striped(holding(this.#overs, overs), view, area), 0, 0);
  }

  #striped(mask, { width, height }, area) {
    const context = Object.assign(this.#stripes, { width, height }).getContext("2d");
    for (let x = 0; x < width + height; x += STRIPE_GAP_PX) {
      context.moveTo(x, 0);
      context.lineTo(x - height, height);
    }
    Object.assign(context, { strokeStyle: PAPER, lineWidth: 1.5 }).stroke();
    context.globalCompositeOperation = "destination-in";
    context.drawImage(mask, ...area);
    return this.#stripes;
  }
}

function affordableGrid(view, field) {
  const gridOf = (cellPx) => {
    const [x, y] = view.toSite(cellPx / 2, cellPx / 2);
    const [columns, rows] = [Math.ceil(view.width / cellPx), Math.ceil(view.height / cellPx)];
    return { x, y, stepM: cellPx / view.pxPerM, columns, rows };
  };
  const finest = gridOf(FINEST_CELL_PX);
  const excess = Math.max(
    1,
    (finest.columns * finest.rows) / MOST_CELLS,
    field.cost(finest) / MOST_TERMS,
  );
  const cellPx = FINEST_CELL_PX * Math.sqrt(excess);
  return { grid: gridOf(cellPx), cellPx };
}

function holding(canvas, image) {
  Object.assign(canvas, { width: image.width, height: image.height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}
