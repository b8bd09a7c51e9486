// Follows a live board, and sends it what the buttons ask for.

import { addToCloud, clearCloud, showCloud } from "./cloud.js";
import { showCoverage } from "./coverage.js";
import { all, byId, clock, fixed, setText } from "./drawing.js";
import { dot, mountingAxes, range } from "./geometry.js";
import { showLink, showPose, showSource } from "./instruments.js";
import { markRaw, showStretch, SPAN_S, TICK_S } from "./plots.js";

const STALE_MS = 3000;
const REFUSAL_LINGERS_MS = 6000;
const LONGEST_STEP_S = 0.5; // a longer one leaves a gap in the plots, unless the rate is that low
// A recording's replay could not follow these.
const NOT_WHILE_RECORDING = ["tare", "tare-heading", "tare-clear", "save"];

export class Board {
  #token = null;
  #state = null;
  #samples = [];
  #boardS = null;
  #isStopped = false;
  #sampleAtMs = -Infinity;
  #refusal = { text: "", untilMs: 0 };

  constructor() {
    for (const button of all("[data-action]")) button.onclick = () => this.#act(button);
    setInterval(() => this.#showLink(), 1000);
  }

  greet({ token }) {
    this.#token = token;
    this.#isStopped = false;
  }

  stop() {
    this.#isStopped = true;
    this.#showLink();
  }

  showState(state) {
    if (state.gathering !== this.#state?.gathering) clearCloud();
    this.#state = state;
    if (state.problem) this.#sampleAtMs = -Infinity;
    showSource(state);
    setText(byId("rate"), state.rate_hz ? `${state.rate_hz.toFixed(1)} Hz` : "");
    setText(byId("lost"), `${state.lost} lines lost`);
    byId("lost").classList.toggle("warn", state.lost > 0);
    byId("unsaved").hidden = !state.unsaved;
    const isRecording = state.recorded_s !== null;
    byId("record").dataset.action = isRecording ? "stop-recording" : "record";
    byId("record").classList.toggle("on", isRecording);
    setText(byId("record"), isRecording ? `Stop ${clock(state.recorded_s)}` : "Record");
    document.querySelector("main").classList.toggle("gathering", state.gathering > 0);
    markRaw(state.raw_sensors);
    showCoverage(state.calibration, state.is_calibration_asked, state.unsaved);
    this.#showLink();
  }

  showSamples(news) {
    const state = this.#state;
    if (!state) return;
    const longestStepS = Math.max(LONGEST_STEP_S, 1.5 / (state.settings.output_hz ?? 25));
    const samples = this.#samples;
    for (const sample of news) {
      // A board that restarts counts from zero again, so the plots keep a time of their own.
      const stepS = sample.time_s - this.#boardS;
      this.#boardS = sample.time_s;
      samples.push({ ...sample, time_s: (samples.at(-1)?.time_s ?? 0) + (stepS >= 0 ? stepS : 2 * longestStepS) });
    }
    const { time_s: nowS } = samples.at(-1);
    samples.splice(0, samples.findIndex(({ time_s }) => time_s >= nowS - SPAN_S));
    const ticks = range(SPAN_S / TICK_S + 1).map((step) => ({ timeS: nowS - step * TICK_S, label: step ? `${fixed(-step * TICK_S, 0)} s` : "now" }));
    showPose(samples, state);
    showStretch({ samples, startS: nowS - SPAN_S, endS: nowS, nowS, longestStepS, ticks }, "Time");
    if (state.gathering) this.showPoints([]);
    this.#sampleAtMs = performance.now();
    if (document.body.dataset.link !== "streaming") this.#showLink();
  }

  showPoints(readings) {
    readings.forEach(addToCloud);
    if (this.#samples.length) showCloud(this.#samples.at(-1).pose, readings.at(-1), fitOf(this.#state));
  }

  #describeLink() {
    const { faults = [], problem } = this.#state ?? {};
    const fault = faults.length ? `Fault: ${faults.join(", ")}. See the messages.` : "";
    if (this.#isStopped) return ["stopped", "ninedof view has stopped. Run it again in the terminal."];
    if (problem) return ["disconnected", `Waiting for the board to come back: ${problem}.`];
    if (performance.now() < this.#sampleAtMs + STALE_MS) return ["streaming", fault];
    return ["waiting", fault || (performance.now() > STALE_MS ? "The board sends no estimates." : "")];
  }

  #showLink() {
    const [link, explanation] = this.#describeLink();
    showLink(link, performance.now() < this.#refusal.untilMs ? this.#refusal.text : explanation);
    for (const button of all("[data-action]")) button.disabled = !this.#allows(button.dataset.action, link);
  }

  #allows(action, link) {
    if (action === "stop-recording" || action === "hide-cloud") return link !== "stopped";
    if (link !== "streaming") return false;
    const { recorded_s, settings, unsaved } = this.#state;
    if (recorded_s !== null && NOT_WHILE_RECORDING.includes(action)) return false;
    if (action === "tare-clear") return Boolean(settings.tare);
    return action !== "save" || unsaved;
  }

  async #act(button) {
    try {
      const response = await fetch(`actions/${button.dataset.action}`, { method: "POST", headers: { "X-Ninedof-Token": this.#token } });
      if (!response.ok) throw new Error(await response.text());
    } catch (error) {
      this.#refusal = { text: `${button.textContent} failed: ${error.message}`, untilMs: performance.now() + REFUSAL_LINGERS_MS };
      this.#showLink();
    }
  }
}

/** The board's fit, followed by the turn from the chips' axes to the device's. */
function fitOf({ fit, settings }) {
  const axes = mountingAxes(settings.mounting ?? "+x+y+z");
  if (!fit.hard_iron_ut) return { matrix: axes };
  const columns = range(3).map((column) => fit.soft_iron.map((row) => row[column]));
  return { centre: fit.hard_iron_ut, matrix: axes.map((axis) => columns.map((column) => dot(axis, column))), radius: fit.field_ut };
}
