// Values against time, and the time axis that several such plots share.
// A "stretch" is what they all show: { samples, startS, endS, nowS, longestStepS, ticks }.

import { clear, fixed, font, redrawer } from "./drawing.js";

const LABELS_WIDTH = 38;
const RIGHT_MARGIN = 16; // room for half a time label
const MARGIN = 6;
const QUIET = "#8f9bb3";
const GRID = "#232b3d";

class OverTime {
  #redraw;
  #stretch = null;

  constructor(canvas) {
    this.#redraw = redrawer(canvas, () => {
      const surface = clear(canvas);
      if (!this.#stretch) return;
      const { startS, endS } = this.#stretch;
      const across = surface.width - RIGHT_MARGIN - LABELS_WIDTH;
      this.draw(surface, this.#stretch, (timeS) => LABELS_WIDTH + ((timeS - startS) / (endS - startS)) * across);
    });
  }

  show(stretch) {
    this.#stretch = stretch;
    this.#redraw();
  }
}

export class TimeAxis extends OverTime {
  draw({ context, height }, { ticks }, x) {
    Object.assign(context, { font: font(10), textAlign: "center", textBaseline: "middle", fillStyle: QUIET });
    for (const { timeS, label } of ticks) context.fillText(label, x(timeS), height / 2);
  }
}

export class Plot extends OverTime {
  #lines;

  /**
   * `valuesOf(sample)` gives a value for each of `colours`, or null. `limits(largest)` gives the
   * lowest and highest that fit. A step of more than `wrap` is a way round, and is not drawn.
   */
  constructor(canvas, { valuesOf, colours, limits, unit = "", wrap = Infinity }) {
    super(canvas);
    this.#lines = { valuesOf, colours, limits, unit, wrap };
  }

  draw({ context, width, height }, { samples, nowS, longestStepS, ticks }, x) {
    const { valuesOf, colours, limits, unit, wrap } = this.#lines;
    const points = samples.map((sample) => ({ timeS: sample.time_s, values: valuesOf(sample) })).filter(({ values }) => values);
    const [low, high] = limits(points.reduce((largest, { values }) => Math.max(largest, ...values.map(Math.abs)), 0));
    const y = (value) => MARGIN + ((high - value) / (high - low)) * (height - 2 * MARGIN);

    Object.assign(context, { font: font(10), textAlign: "right", textBaseline: "middle" });
    for (const value of [low, (low + high) / 2, high]) {
      context.fillStyle = QUIET;
      context.fillText(fixed(value, 0) + unit, LABELS_WIDTH - 6, y(value));
      context.fillStyle = GRID;
      context.fillRect(LABELS_WIDTH, Math.round(y(value)), width - RIGHT_MARGIN - LABELS_WIDTH, 1);
    }
    for (const { timeS } of ticks) context.fillRect(Math.round(x(timeS)), MARGIN, 1, height - 2 * MARGIN);
    context.fillStyle = QUIET;
    context.fillRect(Math.round(x(nowS)), MARGIN, 1, height - 2 * MARGIN);

    const present = points.findLast(({ timeS }) => timeS <= nowS && timeS >= nowS - longestStepS);
    for (const [line, colour] of colours.entries()) {
      Object.assign(context, { strokeStyle: colour, fillStyle: colour, lineWidth: colours.length > 1 ? 1.25 : 1.75, lineJoin: "round" });
      context.beginPath();
      for (const [index, { timeS, values }] of points.entries()) {
        const before = points[index - 1];
        const isJoined = before && timeS - before.timeS <= longestStepS && Math.abs(values[line] - before.values[line]) <= wrap;
        context[isJoined ? "lineTo" : "moveTo"](x(timeS), y(values[line]));
      }
      context.stroke();
      if (present) {
        context.beginPath();
        context.arc(x(present.timeS), y(present.values[line]), 2.5, 0, 2 * Math.PI);
        context.fill();
      }
    }
  }
}
