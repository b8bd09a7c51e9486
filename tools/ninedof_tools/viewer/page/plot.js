// One angle against the board's time, scrolling to the left.

import { clear, fixed, font, redrawer } from "./drawing.js";

const SPAN_MS = 20000;
const TICK_MS = 5000;
const LONGEST_STEP_MS = 500; // more than this between estimates leaves a gap in the line
const LABELS_WIDTH = 38;
const MARGIN = 6;

export class Plot {
  #canvas;
  #low;
  #high;
  #redraw;
  #points = [];
  #boardMs = null;
  #nowMs = 0;

  constructor(canvas, low, high) {
    [this.#canvas, this.#low, this.#high] = [canvas, low, high];
    this.#redraw = redrawer(canvas, () => this.#draw());
  }

  add(boardMs, degrees) {
    const stepMs = boardMs - this.#boardMs;
    const follows = stepMs > 0 && stepMs <= LONGEST_STEP_MS;
    this.#boardMs = boardMs;
    // A board that restarts counts from zero again.
    this.#nowMs += stepMs > 0 ? stepMs : LONGEST_STEP_MS;
    const wraps = Math.abs(degrees - this.#points.at(-1)?.degrees) > 180;
    this.#points.push({ atMs: this.#nowMs, degrees, isJoined: follows && !wraps });
    while (this.#points[0].atMs < this.#nowMs - SPAN_MS) this.#points.shift();
    this.#redraw();
  }

  #draw() {
    const { context, width, height } = clear(this.#canvas);
    const right = width - MARGIN;
    const x = (atMs) => right - ((this.#nowMs - atMs) / SPAN_MS) * (right - LABELS_WIDTH);
    const y = (degrees) =>
      MARGIN + ((this.#high - degrees) / (this.#high - this.#low)) * (height - 2 * MARGIN);

    Object.assign(context, { font: font(10), textAlign: "right", textBaseline: "middle" });
    for (const degrees of [this.#low, (this.#low + this.#high) / 2, this.#high]) {
      context.fillStyle = "#8f9bb3";
      context.fillText(`${fixed(degrees, 0)}\u00b0`, LABELS_WIDTH - 6, y(degrees));
      context.fillStyle = "#232b3d";
      context.fillRect(LABELS_WIDTH, Math.round(y(degrees)), right - LABELS_WIDTH, 1);
    }
    for (let atMs = this.#nowMs - (this.#nowMs % TICK_MS); x(atMs) > LABELS_WIDTH && right > LABELS_WIDTH; atMs -= TICK_MS) {
      context.fillRect(Math.round(x(atMs)), MARGIN, 1, height - 2 * MARGIN);
    }

    const colour = getComputedStyle(this.#canvas).color;
    Object.assign(context, { strokeStyle: colour, fillStyle: colour, lineWidth: 1.75, lineJoin: "round" });
    context.beginPath();
    for (const { atMs, degrees, isJoined } of this.#points) {
      context[isJoined ? "lineTo" : "moveTo"](x(atMs), y(degrees));
    }
    context.stroke();
    if (this.#points.length) {
      context.beginPath();
      context.arc(right, y(this.#points.at(-1).degrees), 3, 0, 2 * Math.PI);
      context.fill();
    }
  }
}
