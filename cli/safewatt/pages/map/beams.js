// Chargers with an antenna, or an image in the floor. This too is for pictures, and proves nothing.
"use strict";

const HEIGHTS_TRIED = 9;
const PER_DEGREE = Math.PI / 180;

class Beam {
  constructor(charger, { antenna, floor_reflection, keep_out }) {
    const [across, upright, sideLobesDb] = antenna ?? [360, 360, 0];
    const fall = (widthDeg) => (widthDeg < 360 ? 12 / (widthDeg * PER_DEGREE) ** 2 : 0);
    Object.assign(this, { z: charger.z, dropsM: charger.drops_m, keepOutM: keep_out, sideLobesDb });
    Object.assign(this, { across, upright, acrossDb: fall(across), uprightDb: fall(upright) });
    this.image = floor_reflection ?? 0;
    this.tiltRad = charger.tilt_deg * PER_DEGREE;
    [this.cosTilt, this.sinTilt] = [Math.cos(this.tiltRad), Math.sin(this.tiltRad)];
  }

  /** Return its share of alpha at its worst height, over a place so far ahead and to its left. */
  shape(outM, leftM) {
    const spanM = 3 * Math.hypot(outM, leftM) + 2 * this.keepOutM;
    const within = (dropM) => Math.min(Math.max(dropM, this.dropsM[0]), this.dropsM[1]);
    const [leastM, mostM] = [within(within(0) - spanM), within(within(0) + spanM)];
    let most = this.amplitude(outM, leftM, within(outM * Math.tan(this.tiltRad)));
    for (let step = 0; step < HEIGHTS_TRIED; step++) {
      const dropM = leastM + ((mostM - leastM) * step) / (HEIGHTS_TRIED - 1);
      most = Math.max(most, this.amplitude(outM, leftM, dropM));
    }
    return (most / (1 + this.image)) ** 2;
  }

  amplitude(outM, leftM, dropM) {
    const image = this.image && this.image * this.ray(outM, leftM, 2 * this.z - dropM);
    return this.ray(outM, leftM, dropM) + image;
  }

  ray(outM, leftM, dropM) {
    const aheadM = outM * this.cosTilt + dropM * this.sinTilt;
    const underM = dropM * this.cosTilt - outM * this.sinTilt;
    const levelM = Math.sqrt(aheadM * aheadM + leftM * leftM);
    const downDb =
      this.acrossDb * Math.atan2(leftM, aheadM) ** 2 +
      this.uprightDb * Math.atan2(underM, levelM) ** 2;
    const distanceM = Math.max(Math.sqrt(levelM * levelM + underM * underM), this.keepOutM);
    return Math.exp((Math.max(-downDb, this.sideLobesDb) * Math.LN10) / 20) / distanceM;
  }

  /** Return the half-power cone from above: the hull of its apex and rim, as [ahead, left]. */
  outline() {
    const points = [[0, 0]];
    for (let step = 0; step < 48; step++) {
      const turnRad = (step * Math.PI) / 24;
      const azimuth = (this.across / 2) * PER_DEGREE * Math.cos(turnRad);
      const elevation = (Math.min(this.upright, 180) / 2) * PER_DEGREE * Math.sin(turnRad);
      const ahead = Math.cos(elevation) * Math.cos(azimuth);
      const left = Math.cos(elevation) * Math.sin(azimuth);
      points.push([ahead * this.cosTilt + Math.sin(elevation) * this.sinTilt, left]);
    }
    return convexHull(points);
  }
}

function convexHull(points) {
  const chain = (ordered) =>
    ordered.reduce((hull, [x, y]) => {
      while (hull.length > 1) {
        const [[x0, y0], [x1, y1]] = hull.slice(-2);
        if ((x1 - x0) * (y - y0) > (y1 - y0) * (x - x0)) break;
        hull.pop();
      }
      return [...hull, [x, y]];
    }, []);
  const sorted = [...points].sort((one, other) => one[0] - other[0] || one[1] - other[1]);
  return [...chain(sorted), ...chain(sorted.reverse())];
}
