// What a board and a file both show: the pose, its numbers and flags, and messages.

import { VIEWS } from "./camera.js";
import { showCompass } from "./compass.js";
import { all, byId, fixed, setText } from "./drawing.js";
import { Scene } from "./scene.js";

const FLAG_LINGERS_S = 1; // a warning that lasts one estimate would not be seen
const KEPT_MESSAGES = 200;
const FRAMES = {
  enu: "ENU: x east, y north, z up\nHeading follows the Y arrow",
  windows8: "Windows 8: x east, y north, z up\nHeading follows the Y arrow",
  ned: "NED: x north, y east, z down\nHeading follows the X arrow",
};
const LINKS = { streaming: "Streaming", waiting: "Waiting", disconnected: "Disconnected", stopped: "Stopped", file: "File" };

const scene = new Scene(byId("scene"), () => pressView(null));

function pressView(chosen) {
  for (const button of all("[data-view]")) button.setAttribute("aria-pressed", button === chosen);
  if (chosen) scene.view = VIEWS[chosen.dataset.view];
}

for (const button of all("[data-view]")) button.onclick = () => pressView(button);

/** `samples` end with the one to show. `state` is the server's. */
export function showPose(samples, state) {
  const { time_s, quaternion, pose, angles_deg, accuracy_deg, flags } = samples.at(-1);
  scene.pose = pose;
  all("#quaternion dd").forEach((cell, index) => setText(cell, fixed(quaternion[index], 4)));
  showCompass(angles_deg[2], accuracy_deg, Boolean(flags & state.flag_bits["heading valid"]), state.settings);
  const lately = samples.reduce((bits, sample) => (sample.time_s >= time_s - FLAG_LINGERS_S ? bits | sample.flags : bits), 0);
  for (const item of all("#flags li")) {
    const bits = item.classList.contains("good") ? flags : lately;
    item.classList.toggle("on", Boolean(bits & state.flag_bits[item.dataset.flag]));
  }
}

export function showSource({ name, frame, settings }) {
  scene.mounting = settings.mounting;
  setText(byId("port"), name);
  setText(byId("frame"), FRAMES[frame]);
}

export function showLink(link, banner) {
  document.body.dataset.link = link;
  setText(byId("link"), LINKS[link]);
  setText(byId("banner"), banner);
  byId("banner").hidden = !banner;
}

export function showMessage({ time, text }) {
  const list = byId("messages");
  const isAtEnd = list.scrollHeight - list.scrollTop - list.clientHeight < 8;
  const [item, stamp, words] = ["li", "time", "span"].map((name) => document.createElement(name));
  stamp.textContent = time;
  stamp.hidden = !time;
  words.textContent = text;
  words.classList.toggle("warn", text.startsWith("fault "));
  item.append(stamp, words);
  // The board repeats a fault for as long as it lasts.
  if (list.lastChild?.lastChild.textContent === text) list.lastChild.remove();
  list.append(item);
  if (list.children.length > KEPT_MESSAGES) list.firstChild.remove();
  if (isAtEnd) list.scrollTop = list.scrollHeight;
}
