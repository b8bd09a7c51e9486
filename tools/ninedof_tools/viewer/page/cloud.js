// The magnetometer's readings as a ball of points that turns with the board. A good calibration
// puts them all on one sphere around its centre.

import { Camera, dragToLook, VIEWS } from "./camera.js";
import { byId, clear, redrawer, setText } from "./drawing.js";
import { add, circle, dot, range, rotate, scale, subtract } from "./geometry.js";

const MOST_POINTS = 2000;
const CELL_UT = 2.5; // one point is kept in each cube of this size, so that rest adds none
const USUAL_FIELD_UT = 50;
const ON_SPHERE = 0.08; // of the radius: three times the magnetometer's noise
const RADIUS = 1.9; // of the sphere, in the scene's units
const COLOURS = { on: "#5eead4", off: "#fbbf24", unjudged: "#c4a7ff" };

const canvas = byId("cloud");
const redraw = redrawer(canvas, draw);
const points = new Map();
let view = VIEWS.angled;
let shown = { pose: [1, 0, 0, 0], newest: null, fit: null };

dragToLook(canvas, () => view, (newView) => {
  view = newView;
  redraw();
});

export function clearCloud() {
  points.clear();
  redraw();
}

export function addToCloud(reading) {
  const cell = String(reading.map((value) => Math.round(value / CELL_UT)));
  points.delete(cell); // the newest goes last
  points.set(cell, reading);
  if (points.size > MOST_POINTS) points.delete(points.keys().next().value);
}

/**
 * `fit` is { centre, matrix, radius }, and a point is drawn at matrix x (reading - centre) in the
 * device's axes. Without a radius the points' median is taken; without a centre, their middle.
 */
export function showCloud(pose, newest, fit) {
  shown = { pose, newest: newest ?? shown.newest, fit };
  redraw();
}

function middleOf(readings) {
  return range(3).map((axis) => {
    const values = readings.map((reading) => reading[axis]);
    return (Math.min(...values) + Math.max(...values)) / 2;
  });
}

function draw() {
  const surface = clear(canvas);
  const { pose, newest, fit } = shown;
  if (!surface.width) return;
  if (!points.size || !fit) return setText(byId("cloud-note"), "No readings of the field.");

  const readings = [...points.values()];
  const centre = fit.centre ?? middleOf(readings);
  const corrected = (reading) => fit.matrix.map((row) => dot(row, subtract(reading, centre)));
  const fields = readings.map(corrected);
  const strengths = fields.map((field) => Math.hypot(...field));
  const median = strengths.toSorted((a, b) => a - b)[strengths.length >> 1];
  const radiusUt = fit.centre ? fit.radius || median || USUAL_FIELD_UT : Math.max(median, USUAL_FIELD_UT);
  const kinds = strengths.map((strength) => (!fit.centre ? "unjudged" : Math.abs(strength / radiusUt - 1) < ON_SPHERE ? "on" : "off"));

  const camera = new Camera(view, surface);
  camera.unit = Math.min(surface.width, surface.height) / (2.3 * RADIUS);
  camera.middle = [surface.width / 2, surface.height / 2];
  const place = (field) => rotate(pose, scale(field, RADIUS / radiusUt));
  drawSphere(camera, (direction) => rotate(pose, scale(direction, RADIUS)));
  for (const [index, field] of fields.entries()) drawPoint(camera, place(field), COLOURS[kinds[index]]);
  if (newest) {
    const tip = place(corrected(newest));
    camera.stroke([[0, 0, 0], tip], "#e7ebf3a0", 1.5);
    camera.fill(circle(0, 0, 0.07).map(([u, v]) => add(tip, add(scale(camera.right, u), scale(camera.up, v)))), "#e7ebf3");
  }

  const percent = Math.round((100 * kinds.filter((kind) => kind === "on").length) / kinds.length);
  const verdict = fit.centre ? `${percent} % on a sphere of ${radiusUt.toFixed(0)} \u00b5T` : "no fit yet";
  setText(byId("cloud-note"), `${points.size} points, ${verdict}`);
}

function drawSphere(camera, place) {
  const ring = circle(0, 0, 1, 48);
  for (const axis of range(3)) {
    camera.stroke([...ring, ring[0]].map((point) => place(point.toSpliced(axis, 0, 0))), "#323d54");
  }
}

/** Far points are small and faint. */
function drawPoint(camera, point, colour) {
  const nearness = Math.max(0, Math.min(1, 0.5 + (0.5 * dot(point, camera.back)) / RADIUS));
  const [x, y] = camera.project(point);
  const size = (1.5 + 2 * nearness) * Math.min(1, Math.sqrt(camera.unit / 80));
  Object.assign(camera.context, { fillStyle: colour, globalAlpha: 0.25 + 0.75 * nearness });
  camera.context.fillRect(x - size / 2, y - size / 2, size, size);
  camera.context.globalAlpha = 1;
}
