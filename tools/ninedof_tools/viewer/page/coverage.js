// The magnetometer's calibration: a map of the directions, in the chips' axes, from which the
// field has been seen. The board divides them into 24 cells, four to each face of a cube.

import { addShape, byId, setText } from "./drawing.js";
import { add, range, scale } from "./geometry.js";

const STEPS_PER_EDGE = 8;
const JUST_INSIDE = 1e-6; // keeps a cell's edge on its own side of the map's seam
const VERDICTS = { gathering: "not calibrated", rough: "rough", level: "level only", good: "good", disturbed: "field disturbed" };

/** Hammer's projection, which keeps areas equal. */
function onMap([x, y, z]) {
  const [longitude, latitude] = [Math.atan2(y, x), Math.atan2(z, Math.hypot(x, y))];
  const size = 100 / Math.sqrt(1 + Math.cos(latitude) * Math.cos(longitude / 2));
  return [2 * size * Math.cos(latitude) * Math.sin(longitude / 2), -size * Math.sin(latitude)];
}

function outlineOf(cell) {
  const corners = [[JUST_INSIDE, JUST_INSIDE], [1, JUST_INSIDE], [1, 1], [JUST_INSIDE, 1]].map(([u, v]) => {
    const corner = [cell & 2 ? u : -u, cell & 1 ? v : -v];
    corner.splice(cell >> 3, 0, cell & 4 ? -1 : 1);
    return corner;
  });
  return corners.flatMap((from, index) => range(STEPS_PER_EDGE).map((step) => {
    const share = step / STEPS_PER_EDGE;
    return onMap(add(scale(from, 1 - share), scale(corners[(index + 1) % 4], share)));
  }));
}

const cells = range(24).map((cell) => addShape(byId("cells"), "path", { d: `M${outlineOf(cell).join(" ")}Z` }));

function mark(id, direction) {
  byId(id).setAttribute("visibility", direction ? "visible" : "hidden");
  if (direction) byId(id).setAttribute("transform", `translate(${onMap(direction)})`);
}

/** Show the answer to `!calibration progress`. `isAsked` once the user has pressed Calibrate. */
export function showCoverage(progress, isAsked, isUnsaved) {
  if (!progress.state) return;
  const isGood = progress.state === "good";
  // A fit that was stored earlier needs no new samples.
  const isIdle = progress.calibrated && !isAsked && !isGood && !isLevel(progress);
  cells.forEach((cell, index) => cell.classList.toggle("seen", progress.cells[index] === "1"));
  mark("field", progress.field);
  mark("gap", !isGood && !isIdle && progress.missing);
  const isUnderWay = progress.calibrated && progress.state === "gathering";
  const verdict = VERDICTS[isLevel(progress) ? "level" : progress.state] ?? "";
  setText(byId("verdict"), isIdle ? "calibrated" : isUnderWay ? "gathering" : verdict);
  byId("verdict").classList.toggle("good", isGood || isIdle);
  const error = progress.fit_error_percent == null ? "" : `, error ${Number(progress.fit_error_percent).toFixed(1)}\u00a0%`;
  setText(byId("fit"), `${progress.coverage_percent} % covered${error}`);
  setText(byId("advice"), advice(progress, isGood || isIdle, isUnsaved));
}

function isLevel(progress) {
  return progress.level && progress.state === "rough";
}

function advice(progress, isDone, isUnsaved) {
  if (isDone && isUnsaved) return "Calibrated. Press Save to board, and it lasts after power-off.";
  if (isDone) return "Calibrated and stored on the board. Calibrate again after you mount it somewhere else.";
  if (isLevel(progress)) return "Heading holds while the board stays level. Turn it every way for a full calibration.";
  if (progress.state === "disturbed") return "Move away from magnets, motors and steel, and keep turning the board.";
  return "Turn the board slowly every way. Steer the dot into the dark patches, starting at the ring.";
}
