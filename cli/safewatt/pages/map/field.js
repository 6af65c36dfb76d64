// A site's exposure, by the formula of docs/reference/site-file.md. It is for pictures, and proves nothing.
"use strict";

class ExposureField {
  constructor(site) {
    this.site = site;
    this.sources = site.chargers.map((charger) => {
      const model = site.models[charger.model];
      const headingRad = (charger.heading_deg * Math.PI) / 180;
      const halfBeamRad = (model.beam_deg * Math.PI) / 360;
      const isInRange = model.range >= charger.clearance_m;
      const beam = charger.drops_m ? new Beam(charger, model) : null;
      return {
        beam,
        outline: model.antenna && beam.outline(),
        x: charger.x,
        y: charger.y,
        clearanceM: charger.clearance_m,
        model,
        headingRad,
        halfBeamRad,
        isSector: model.beam_deg < 360,
        // In real units, exposure counts all around, though devices are served only in a beam.
        halfServedRad: (model.served_deg * Math.PI) / 360,
        isAimed: model.served_deg < 360 || Boolean(model.antenna),
        // How far it lights across the floor.
        reachM: isInRange ? Math.sqrt(model.range ** 2 - charger.clearance_m ** 2) : 0,
      };
    });
  }

  /**
   * Return the exposure at each point of a grid, row by row from the top.
   * A grid is `{ x, y, stepM, columns, rows }`, where x and y are of its top left point.
   */
  sample(power, grid) {
    const mean = new Float64Array(grid.columns * grid.rows);
    const variance = new Float64Array(mean.length);
    this.sources.forEach((source, index) => {
      if (power[index] > 0) addSource(source, power[index], grid, mean, variance);
    });
    const { background } = this.site;
    for (let at = 0; at < mean.length; at++) mean[at] += background + Math.sqrt(variance[at]);
    return mean;
  }

  at(power, x, y) {
    return this.sample(power, { x, y, stepM: 1, columns: 1, rows: 1 })[0];
  }

  /** Return how many terms `sample` would add up with every charger on. */
  cost(grid) {
    return this.sources.reduce((sum, source) => {
      const { left, right, top, bottom } = cellsNear(source.x, source.y, source.reachM, grid);
      const terms = source.beam ? 8 * HEIGHTS_TRIED : 1;
      return sum + terms * Math.max(right - left + 1, 0) * Math.max(bottom - top + 1, 0);
    }, 0);
  }

  /** Return the strictest threshold that holds at each point of a grid. */
  thresholds(grid) {
    const thresholds = new Float64Array(grid.columns * grid.rows).fill(this.site.threshold);
    for (const zone of this.site.zones) {
      const { left, right, top, bottom } = cellsNear(...circleAround(zone), grid);
      for (let row = top; row <= bottom; row++) {
        for (let column = left; column <= right; column++) {
          const at = row * grid.columns + column;
          if (isInZone(zone, grid.x + column * grid.stepM, grid.y - row * grid.stepM)) {
            thresholds[at] = Math.min(thresholds[at], zone.threshold);
          }
        }
      }
    }
    return thresholds;
  }
}

function addSource(source, power, grid, mean, variance) {
  const { alpha, beta, jitter_alpha, jitter_beta, range, keep_out } = source.model;
  const { left, right, top, bottom } = cellsNear(source.x, source.y, source.reachM, grid);
  const [aheadX, aheadY] = [Math.cos(source.headingRad), Math.sin(source.headingRad)];
  const leastAhead = Math.cos(source.halfBeamRad);
  const { isSector, clearanceM, beam } = source;
  for (let row = top; row <= bottom; row++) {
    const dy = grid.y - source.y - row * grid.stepM;
    for (let column = left; column <= right; column++) {
      const dx = grid.x - source.x + column * grid.stepM;
      const flatSquared = dx * dx + dy * dy;
      const distanceM = Math.sqrt(flatSquared + clearanceM * clearanceM);
      if (distanceM > range) continue;
      if (isSector && dx * aheadX + dy * aheadY < leastAhead * Math.sqrt(flatSquared)) continue;
      const nearestM = distanceM > keep_out ? distanceM : keep_out;
      const at = row * grid.columns + column;
      mean[at] += beam
        ? power * alpha * beam.shape(dx * aheadX + dy * aheadY, dy * aheadX - dx * aheadY)
        : (power * alpha) / ((nearestM + beta) * (nearestM + beta));
      if (jitter_alpha) {
        const jitter =
          (power * jitter_alpha) / ((nearestM + jitter_beta) * (nearestM + jitter_beta));
        variance[at] += jitter * jitter;
      }
    }
  }
}

/** The columns and rows of a grid that lie within the square around a circle. */
function cellsNear(x, y, radiusM, grid) {
  return {
    left: Math.max(Math.ceil((x - grid.x - radiusM) / grid.stepM), 0),
    right: Math.min(Math.floor((x - grid.x + radiusM) / grid.stepM), grid.columns - 1),
    top: Math.max(Math.ceil((grid.y - y - radiusM) / grid.stepM), 0),
    bottom: Math.min(Math.floor((grid.y - y + radiusM) / grid.stepM), grid.rows - 1),
  };
}

function circleAround(zone) {
  if (!zone.corners) return [zone.x, zone.y, zone.radius];
  const middle = (axis) =>
    zone.corners.reduce((sum, at) => sum + at[axis], 0) / zone.corners.length;
  const [x, y] = [middle(0), middle(1)];
  return [x, y, Math.max(...zone.corners.map((at) => Math.hypot(at[0] - x, at[1] - y)))];
}

/** A polygon's corners run counter-clockwise, so its inside is to the left of every wall. */
function isInZone(zone, x, y) {
  const { corners } = zone;
  if (!corners) return Math.hypot(x - zone.x, y - zone.y) <= zone.radius;
  return corners.every((from, index) => {
    const to = corners[(index + 1) % corners.length];
    return (to[0] - from[0]) * (y - from[1]) >= (to[1] - from[1]) * (x - from[0]);
  });
}
