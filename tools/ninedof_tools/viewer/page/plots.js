// The plots of the three angles and the three sensors, with their present values.

import { all, AXES, byId, fixed, setText } from "./drawing.js";
import { Plot, TimeAxis } from "./plot.js";

export const SPAN_S = 20;
export const TICK_S = 5;

const ANGLES = { roll: [-180, 180], pitch: [-90, 90], heading: [0, 360] };
// `least` is the smallest range, below which a plot would show only noise.
const SENSORS = {
  gyro: { key: "gyro_dps", least: 10, decimals: 1 },
  accel: { key: "accel_g", least: 2, decimals: 3 },
  mag: { key: "mag_ut", least: 60, decimals: 1 },
};

/** Around zero, up to the next round number. */
function roundLimits(largest) {
  const decade = 10 ** Math.floor(Math.log10(largest));
  const limit = [1, 2, 4, 6, 10].map((step) => step * decade).find((each) => each >= largest);
  return [-limit, limit];
}

const instruments = [
  ...Object.entries(ANGLES).map(([name, limits], index) => new Plot(byId(`${name}-plot`), {
    valuesOf: (sample) => [sample.angles_deg[index]],
    colours: [getComputedStyle(byId(name)).color],
    limits: () => limits,
    unit: "\u00b0",
    wrap: 180,
  })),
  ...Object.entries(SENSORS).map(([name, { key, least }]) => new Plot(byId(`${name}-plot`), {
    valuesOf: (sample) => sample[key],
    colours: AXES.map(([, colour]) => colour),
    limits: (largest) => roundLimits(Math.max(largest, least)),
  })),
  ...all(".time-axis").map((canvas) => new TimeAxis(canvas)),
];

export function showStretch(stretch, axisName) {
  for (const instrument of instruments) instrument.show(stretch);
  for (const label of all(".axis-name")) setText(label, axisName);
  const present = stretch.samples.filter(({ time_s }) => time_s <= stretch.nowS && time_s >= stretch.nowS - stretch.longestStepS);
  for (const [index, name] of Object.keys(ANGLES).entries()) {
    const degrees = present.at(-1).angles_deg[index];
    setText(byId(name), `${fixed((Math.round(10 * degrees) % 3600) / 10, 1)}\u00b0`);
  }
  for (const [name, { key, decimals }] of Object.entries(SENSORS)) {
    const reading = present.findLast((sample) => sample[key])?.[key];
    all(`#${name} output`).forEach((cell, axis) => setText(cell, reading ? fixed(reading[axis], decimals) : "\u2013"));
  }
}

/** Mark the sensors whose readings are uncalibrated and in the chips' axes. */
export function markRaw(names) {
  for (const name of Object.keys(SENSORS)) byId(name).classList.toggle("raw", names.includes(name));
}
