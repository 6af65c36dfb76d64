// The map's colours. They darken steadily towards the limit, so that they read without hue, and
// what is over the limit is striped.
"use strict";

const INK = "#16202a";
const PAPER = "#fff";
const ALARM = "#b52a00";
const AMBER = "#ffc83d";
const OVER_RGB = [232, 84, 20];

const RAMP_RGB = [
  [255, 255, 255],
  [240, 247, 205],
  [176, 224, 190],
  [98, 189, 200],
  [52, 134, 190],
  [44, 78, 158],
];

const SHADES_RGB = Array.from({ length: 256 }, (_, shade) => {
  const along = (shade / 255) * (RAMP_RGB.length - 1);
  const stop = Math.min(Math.floor(along), RAMP_RGB.length - 2);
  const [from, to] = [RAMP_RGB[stop], RAMP_RGB[stop + 1]];
  return from.map((value, channel) => Math.round(value + (to[channel] - value) * (along - stop)));
});

function rampGradient() {
  return `linear-gradient(to right, ${RAMP_RGB.map((rgb) => `rgb(${rgb})`).join()})`;
}
