// Numbers as people read them.
"use strict";

const PREFIXES = ["", "m", "µ", "n", "p"];

/** A figure, and its unit if it has one. Watts and joules take a prefix. */
function amount(value, unit = "", digits = 4) {
  if ((unit === "W" || unit === "J") && value > 0 && value < 1) {
    const thousands = Math.min(Math.ceil(-Math.log10(value) / 3), PREFIXES.length - 1);
    [value, unit] = [value * 1000 ** thousands, PREFIXES[thousands] + unit];
  }
  const rounded = Number(value.toPrecision(digits));
  const isPlain = rounded === 0 || (Math.abs(rounded) >= 1e-4 && Math.abs(rounded) < 1e9);
  const text = isPlain
    ? rounded.toLocaleString("en", { maximumSignificantDigits: digits })
    : rounded.toExponential();
  return unit ? `${text} ${unit}` : text;
}

/** A share as a percentage, which rounding never takes onto 100% from either side. */
function percent(share, digits = 1) {
  const step = 10 ** -digits;
  let shown = 100 * share;
  if (Math.abs(share - 1) > 1e-12) {
    shown = share < 1 ? Math.min(shown, 100 - step) : Math.max(shown, 100 + step);
  }
  return `${shown.toLocaleString("en", { maximumFractionDigits: digits })}%`;
}

function seconds(timeS) {
  return `${timeS.toLocaleString("en", { maximumFractionDigits: 3 })} s`;
}

function coordinates(x, y, digits = 2) {
  const plain = (value) => String(Number(value.toFixed(digits)));
  return `(${plain(x)}, ${plain(y)})`;
}

/** The greatest of 1, 2 and 5 times a power of ten that is no more than `most`. */
function roundStep(most) {
  const decade = 10 ** Math.floor(Math.log10(most));
  return decade * ([5, 2].find((step) => step * decade <= most) ?? 1);
}
