// A compass card that turns under a fixed mark, as on a ship.

import { addShape, byId, setText } from "./drawing.js";
import { radians, range } from "./geometry.js";

const POINTS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];
const RIM = 93;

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

/** `accuracyDeg` is null where the firmware states none, and 180 while north is unknown. */
export function showCompass(headingDeg, accuracyDeg, isValid, settings) {
  const isFromNorth = isValid && !settings.tare;
  const isBounded = accuracyDeg !== null && accuracyDeg < 180;
  byId("doubt").setAttribute("d", isBounded ? arc(accuracyDeg) : "");
  setText(byId("accuracy"), isBounded ? `\u00b1${accuracyDeg.toFixed(accuracyDeg < 10 ? 1 : 0)}\u00b0` : "");
  byId("rose").setAttribute("transform", `rotate(${(-headingDeg).toFixed(1)})`);
  byId("compass").classList.toggle("relative", !isFromNorth);
  setText(byId("bearing"), `${Math.round(headingDeg) % 360}\u00b0`);
  setText(byId("point"), isFromNorth ? POINTS[Math.round(headingDeg / 45) % 8] : "");
  setText(byId("compass-note"), reference(isValid, settings));
}

/** The part of the rim that lies within `degrees` of the mark. */
function arc(degrees) {
  const [x, y] = [RIM * Math.sin(radians(degrees)), -RIM * Math.cos(radians(degrees))];
  return `M${-x} ${y}A${RIM} ${RIM} 0 ${Number(degrees > 90)} 1 ${x} ${y}`;
}

function reference(isValid, settings) {
  if (settings.tare) return "From the tare, not from north";
  if (settings.sensors === "6dof") return "Not from north: the magnetometer is off (6dof)";
  if (!isValid) return "Not from north yet: heading runs on the gyro";
  return settings.declination_deg ? "From true north" : "From magnetic north";
}
