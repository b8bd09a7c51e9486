// A compass card that turns under a fixed mark, as on a ship.

import { addShape, byId, setText } from "./drawing.js";
import { range } from "./geometry.js";

const POINTS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];

for (const bearing of range(72).map((step) => 5 * step)) {
  const transform = `rotate(${bearing})`;
  const isMajor = bearing % 30 === 0;
  addShape(byId("rose"), "line", { y1: -97, y2: isMajor ? -87 : -92, transform, class: isMajor ? "major" : "" });
  if (isMajor) {
    const isCardinal = bearing % 90 === 0;
    const kind = isCardinal ? `cardinal ${bearing ? "" : "north"}` : "";
    const label = addShape(byId("rose"), "text", { y: -74, transform, class: kind });
    label.textContent = isCardinal ? POINTS[bearing / 45] : bearing;
  }
}

export function showCompass(headingDeg, isValid, settings) {
  const isFromNorth = isValid && !settings.tare;
  byId("rose").setAttribute("transform", `rotate(${(-headingDeg).toFixed(1)})`);
  byId("compass").classList.toggle("relative", !isFromNorth);
  setText(byId("bearing"), `${Math.round(headingDeg) % 360}\u00b0`);
  setText(byId("point"), isFromNorth ? POINTS[Math.round(headingDeg / 45) % 8] : "");
  setText(byId("compass-note"), reference(isValid, settings));
}

function reference(isValid, settings) {
  if (settings.tare) return "From the tare, not from north";
  if (settings.sensors === "6dof") return "Not from north: the magnetometer is off (6dof)";
  if (!isValid) return "Not from north yet: heading runs on the gyro";
  return settings.declination_deg ? "From true north" : "From magnetic north";
}
