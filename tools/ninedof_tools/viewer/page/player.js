// Plays and scrubs the estimates of a log or a recording, which the page holds whole.

import { addToCloud, showCloud } from "./cloud.js";
import { byId, clock, setText } from "./drawing.js";
import { mountingAxes, range } from "./geometry.js";
import { showLink, showPose, showSource } from "./instruments.js";
import { markRaw, showStretch, SPAN_S, TICK_S } from "./plots.js";

const CLOUD_SAMPLES = 2000;
const LONGEST_FRAME_MS = 250; // a tab that was hidden goes on where it was
const STEPS_S = { ArrowLeft: -1, ArrowRight: 1 };
const AS_IT_IS = { centre: [0, 0, 0], matrix: mountingAxes("+x+y+z") };

/** Rows of 32-bit floats. `layout` names the parts of a row and their lengths; NaN is no value. */
class Table {
  constructor(buffer, layout) {
    this.values = new Float32Array(buffer);
    this.layout = Object.entries(layout);
    this.width = this.layout.reduce((sum, [, length]) => sum + length, 0);
    this.length = this.values.length / this.width;
    this.durationS = this.timeS(this.length - 1);
  }

  timeS(row) {
    return this.values[row * this.width];
  }

  sample(row) {
    let at = row * this.width;
    return Object.fromEntries(this.layout.map(([name, length]) => {
      const part = [...this.values.subarray(at, (at += length))];
      return [name, part.some(Number.isNaN) ? null : length > 1 ? part : part[0]];
    }));
  }

  /** The last row at or before this time. */
  rowAt(timeS) {
    let [low, high] = [0, this.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (this.timeS(middle) <= timeS) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}

export class Player {
  #state = null;
  #table = null;
  #positionS = 0;
  #row = null;
  #frame = null; // the animation frame that is due, while it plays

  greet() {}

  /** All is loaded, so it plays on without the server. */
  stop() {}

  async showState(state) {
    if (this.#state) return;
    this.#state = state;
    showSource(state);
    const table = new Table(await (await fetch("samples")).arrayBuffer(), state.layout);
    this.#table = table;
    // A recording may begin before the magnetometer has a fit; the two kinds make no one ball.
    const { is_mag_raw: endsRaw } = table.sample(table.length - 1);
    for (let row = 0; row < table.length; row += Math.ceil(table.length / CLOUD_SAMPLES)) {
      const { mag_ut, is_mag_raw } = table.sample(row);
      if (mag_ut && (endsRaw || !is_mag_raw)) addToCloud(mag_ut);
    }
    showLink("file", "");
    byId("position").max = table.durationS;
    byId("position").oninput = (event) => this.#seek(event.target.valueAsNumber);
    byId("play").onclick = () => this.#toggle();
    document.onkeydown = (event) => this.#press(event);
    this.#seek(0);
    this.#toggle();
  }

  #press(event) {
    if (event.altKey || event.ctrlKey || event.metaKey || event.target.matches("select")) return;
    if (event.key in STEPS_S) this.#seek(this.#positionS + STEPS_S[event.key]);
    else if (event.key === " " && !event.target.matches("button")) this.#toggle();
    else return;
    event.preventDefault();
  }

  #toggle() {
    const wasPlaying = this.#frame !== null;
    cancelAnimationFrame(this.#frame);
    this.#frame = null;
    setText(byId("play"), wasPlaying ? "Play" : "Pause");
    if (wasPlaying) return;
    if (this.#positionS >= this.#table.durationS) this.#seek(0);
    this.#playFrom(performance.now());
  }

  #playFrom(beforeMs) {
    this.#frame = requestAnimationFrame((nowMs) => {
      const elapsedMs = Math.max(0, Math.min(nowMs - beforeMs, LONGEST_FRAME_MS));
      this.#seek(this.#positionS + (byId("speed").value * elapsedMs) / 1000);
      if (this.#positionS < this.#table.durationS) this.#playFrom(nowMs);
      else this.#toggle();
    });
  }

  #seek(timeS) {
    const table = this.#table;
    this.#positionS = Math.max(0, Math.min(timeS, table.durationS));
    byId("position").value = this.#positionS;
    setText(byId("clock"), `${clock(this.#positionS, 1)} / ${clock(table.durationS, 1)}`);
    const row = table.rowAt(this.#positionS);
    if (row !== this.#row) this.#show(row);
    this.#row = row;
  }

  /** The plots have the present in their middle, except near the file's ends. */
  #show(row) {
    const table = this.#table;
    const nowS = table.timeS(row);
    const startS = Math.max(0, Math.min(nowS - SPAN_S / 2, table.durationS - SPAN_S));
    const endS = startS + SPAN_S;
    const before = table.rowAt(startS);
    const first = table.timeS(before) < startS ? before + 1 : before;
    const samples = range(table.rowAt(endS) - first + 1).map((step) => table.sample(first + step));
    const ticks = range(SPAN_S / TICK_S + 1)
      .map((step) => TICK_S * (Math.ceil(startS / TICK_S) + step))
      .filter((timeS) => timeS <= endS)
      .map((timeS) => ({ timeS, label: clock(timeS) }));
    const past = samples.slice(0, row - first + 1);
    showPose(past, this.#state);
    showStretch({ samples, startS, endS, nowS, longestStepS: this.#state.longest_step_s, ticks }, "Time, min:s");
    const { pose, mag_ut, is_mag_raw } = past.at(-1);
    markRaw(is_mag_raw ? ["mag"] : []);
    showCloud(pose, mag_ut, AS_IT_IS);
  }
}
