// Connects the instruments to the server's events, and the buttons to its actions.

import { showCompass } from "./compass.js";
import { showCoverage } from "./coverage.js";
import { byId, fixed, setText } from "./drawing.js";
import { Plot } from "./plot.js";
import { Scene, VIEWS } from "./scene.js";

const STALE_MS = 3000;
const FLAG_LINGERS_MS = 1000; // a warning that lasts one estimate would not be seen
const REFUSAL_LINGERS_MS = 6000;
const KEPT_MESSAGES = 200;
const FRAMES = {
  enu: "ENU: x east, y north, z up\nHeading follows the Y arrow",
  windows8: "Windows 8: x east, y north, z up\nHeading follows the Y arrow",
  ned: "NED: x north, y east, z down\nHeading follows the X arrow",
};
const LINKS = { streaming: "Streaming", waiting: "Waiting", disconnected: "Disconnected", stopped: "Stopped" };

const all = (selector) => [...document.querySelectorAll(selector)];
const scene = new Scene(byId("scene"), () => pressView(null));
const plots = {
  roll: new Plot(byId("roll-plot"), -180, 180),
  pitch: new Plot(byId("pitch-plot"), -90, 90),
  heading: new Plot(byId("heading-plot"), 0, 360),
};
const flagSeenAtMs = new Map();

let token = null;
let state = { settings: {}, faults: [], calibration: {} };
let isStopped = false;
let isCalibrationAsked = false;
let estimateAtMs = -Infinity;
let refusal = { text: "", untilMs: 0 };

function showEstimate({ time_ms, quaternion, pose, angles_deg, flags }) {
  estimateAtMs = performance.now();
  scene.pose = pose;
  all("#quaternion dd").forEach((cell, index) => setText(cell, fixed(quaternion[index], 4)));
  Object.entries(plots).forEach(([name, plot], index) => {
    const degrees = angles_deg[index];
    plot.add(time_ms, degrees);
    setText(byId(name), `${fixed((Math.round(10 * degrees) % 3600) / 10, 1)}\u00b0`);
  });
  showCompass(angles_deg[2], flags.includes("heading valid"), state.settings);
  for (const name of flags) flagSeenAtMs.set(name, estimateAtMs);
  for (const item of all("#flags li")) {
    const lingersMs = item.classList.contains("good") ? 0 : FLAG_LINGERS_MS;
    item.classList.toggle("on", estimateAtMs - flagSeenAtMs.get(item.dataset.flag) <= lingersMs);
  }
  if (document.body.dataset.link !== "streaming") showLink();
}

function showState(newState) {
  state = newState;
  if (state.problem) {
    isCalibrationAsked = false;
    estimateAtMs = -Infinity;
  }
  scene.mounting = state.settings.mounting;
  setText(byId("port"), state.port);
  setText(byId("rate"), state.rate_hz ? `${state.rate_hz.toFixed(1)} Hz` : "");
  setText(byId("lost"), `${state.lost} lines lost`);
  byId("lost").classList.toggle("warn", state.lost > 0);
  setText(byId("frame"), FRAMES[state.frame]);
  showCoverage(state.calibration, isCalibrationAsked, state.unsaved);
  showLink();
}

function describeLink() {
  const faults = state.faults.length ? `Fault: ${state.faults.join(", ")}. See the messages.` : "";
  if (isStopped) return ["stopped", "ninedof view has stopped. Run it again in the terminal."];
  if (state.problem) return ["disconnected", `Waiting for the board to come back: ${state.problem}.`];
  if (performance.now() < estimateAtMs + STALE_MS) return ["streaming", faults];
  return ["waiting", faults || (performance.now() > STALE_MS ? "The board sends no estimates." : "")];
}

function showLink() {
  const [link, explanation] = describeLink();
  document.body.dataset.link = link;
  setText(byId("link"), LINKS[link]);
  const banner = performance.now() < refusal.untilMs ? refusal.text : explanation;
  setText(byId("banner"), banner);
  byId("banner").hidden = !banner;
  const isNeedless = { "tare-clear": !state.settings.tare, save: !state.unsaved };
  for (const button of all("[data-action]")) {
    button.disabled = link !== "streaming" || Boolean(isNeedless[button.dataset.action]);
  }
}

function showMessage({ time, text }) {
  const list = byId("messages");
  const isAtEnd = list.scrollHeight - list.scrollTop - list.clientHeight < 8;
  const [item, stamp, words] = ["li", "time", "span"].map((name) => document.createElement(name));
  stamp.textContent = time;
  words.textContent = text;
  words.classList.toggle("warn", text.startsWith("fault "));
  item.append(stamp, words);
  // The board repeats a fault for as long as it lasts.
  if (list.lastChild?.lastChild.textContent === text) list.lastChild.remove();
  list.append(item);
  if (list.children.length > KEPT_MESSAGES) list.firstChild.remove();
  if (isAtEnd) list.scrollTop = list.scrollHeight;
}

async function act(button) {
  const { action } = button.dataset;
  try {
    const response = await fetch(`actions/${action}`, { method: "POST", headers: { "X-Ninedof-Token": token } });
    if (!response.ok) throw new Error(await response.text());
    isCalibrationAsked ||= action === "calibrate";
  } catch (error) {
    refusal = { text: `${button.textContent} failed: ${error.message}`, untilMs: performance.now() + REFUSAL_LINGERS_MS };
    showLink();
  }
}

function pressView(chosen) {
  for (const button of all("[data-view]")) button.setAttribute("aria-pressed", button === chosen);
  if (chosen) scene.view = VIEWS[chosen.dataset.view];
}

function greet(hello) {
  token = hello.token;
  isStopped = false;
  byId("messages").replaceChildren(); // the server sends them again
}

for (const button of all("[data-action]")) button.onclick = () => act(button);
for (const button of all("[data-view]")) button.onclick = () => pressView(button);

// The browser opens a broken event stream again by itself.
const events = new EventSource("events");
for (const [name, show] of Object.entries({ hello: greet, state: showState, estimate: showEstimate, text: showMessage })) {
  events.addEventListener(name, (event) => show(JSON.parse(event.data)));
}
events.onerror = () => {
  isStopped = true;
  showLink();
};
setInterval(showLink, 1000);
