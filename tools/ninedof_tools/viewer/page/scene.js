// The board in 3D. The world is east, north, up, whatever frame the board reports in.

import { Camera, dragToLook, VIEWS } from "./camera.js";
import { AXES, clear, font, redrawer } from "./drawing.js";
import { add, blend, circle, cross, dot, mountingAxes, normalize, radians, range, rotate, scale, subtract } from "./geometry.js";
import { HALF_SIZE, PARTS, PRINT, SLAB } from "./model.js";

const ARROW_LENGTH = 1.55;
const FLOOR_Z = -1.15;
const FLOOR_RADIUS = 2.15;
const SMOOTHING_MS = 30; // hides the steps between estimates
const SAME_POSE = 1 - 1e-7; // the dot product of two poses 0.05 degrees apart

export class Scene {
  #canvas;
  #redraw;
  #view = VIEWS.angled;
  #pose = null;
  #shown = null;
  #drawnAtMs = 0;
  #mounting = "+x+y+z";

  /** `onDrag` is called when the user has left the chosen view. */
  constructor(canvas, onDrag) {
    this.#canvas = canvas;
    this.#redraw = redrawer(canvas, (nowMs) => this.#draw(nowMs));
    dragToLook(canvas, () => this.#view, (view) => {
      this.view = view;
      onDrag();
    });
  }

  set view(view) {
    this.#view = view;
    this.#redraw();
  }

  /** From the device's axes to east, north, up. */
  set pose(pose) {
    this.#pose = pose;
    if (!this.#isSettled()) this.#redraw();
  }

  /** The chip axes that lie along the device's x, y and z, as in "+x-y-z". */
  set mounting(mounting) {
    if (mounting === this.#mounting || !/^([+-][xyz]){3}$/.test(mounting)) return;
    this.#mounting = mounting;
    this.#redraw();
  }

  #isSettled() {
    return this.#shown && Math.abs(dot(this.#shown, this.#pose)) > SAME_POSE;
  }

  #draw(nowMs) {
    const camera = new Camera(this.#view, clear(this.#canvas));
    Object.assign(camera.context, { textAlign: "center", textBaseline: "middle", lineJoin: "round" });
    drawFloor(camera);
    if (!this.#pose) return;
    const share = 1 - Math.exp((this.#drawnAtMs - nowMs) / SMOOTHING_MS);
    this.#drawnAtMs = nowMs;
    this.#shown = blend(this.#shown ?? this.#pose, this.#pose, share);
    const axes = mountingAxes(this.#mounting);
    drawBoard(camera, axes, (point) => rotate(this.#shown, axes.map((axis) => dot(axis, point))));
    if (!this.#isSettled()) this.#redraw();
  }
}

function drawFloor(camera) {
  const at = (bearing, radius) =>
    [radius * Math.sin(radians(bearing)), radius * Math.cos(radians(bearing)), FLOOR_Z];
  for (const share of [1 / 3, 2 / 3, 1]) {
    const ring = range(73).map((step) => at(5 * step, share * FLOOR_RADIUS));
    camera.stroke(ring, share === 1 ? "#46526b" : "#283145");
  }
  for (const bearing of range(36).map((step) => 10 * step)) {
    const isCardinal = bearing % 90 === 0;
    const from = isCardinal ? 0 : FLOOR_RADIUS - (bearing % 30 ? 0.07 : 0.14);
    camera.stroke([at(bearing, from), at(bearing, FLOOR_RADIUS)], isCardinal ? "#323d54" : "#46526b");
  }
  camera.fill([at(0, FLOOR_RADIUS), at(-3, FLOOR_RADIUS - 0.3), at(3, FLOOR_RADIUS - 0.3)], "#e7ebf3");
  for (const [quarter, name] of [..."NESW"].entries()) {
    camera.label(name, at(90 * quarter, FLOOR_RADIUS + 0.27), quarter ? "#8f9bb3" : "#e7ebf3", 0.16);
  }
}

/** `axes` are the device's, in the chips' axes, and `place` takes those to the world. */
function drawBoard(camera, axes, place) {
  const outline = rectangleOf(HALF_SIZE).map(place);
  camera.fill(outline.map(([east, north]) => [east, north, FLOOR_Z]), "#00000048");
  // The slab is convex, so whatever stands on one of its faces is wholly before it or behind it.
  const around = PARTS.map((solid) => {
    const outward = [0, 0, Math.sign(solid.centre[2])];
    return { centre: solid.centre, outward, draw: () => drawSolid(camera, solid, place) };
  });
  for (const [index, axis] of axes.entries()) {
    const draw = () => drawArrow(camera, place(footOf(axis)), place(axis), ...AXES[index]);
    around.push({ centre: add(footOf(axis), scale(axis, 0.2)), outward: axis, draw });
  }
  around.sort((a, b) => dot(place(subtract(a.centre, b.centre)), camera.back));
  const isBefore = ({ outward }) => camera.sees(place(footOf(outward)), place(outward));
  for (const thing of around) if (!isBefore(thing)) thing.draw();
  drawSolid(camera, SLAB, place);
  for (const print of PRINT) drawPrint(camera, print, place);
  for (const thing of around) if (isBefore(thing)) thing.draw();
}

const rectangleOf = ([x, y]) => [[-x, -y, 0], [x, -y, 0], [x, y, 0], [-x, y, 0]];

/** Where an axis leaves the slab. */
const footOf = (axis) => axis.map((value, index) => value * HALF_SIZE[index]);

function drawSolid(camera, solid, place) {
  for (const face of solid.faces) {
    const [a, b, c] = face.corners.slice(0, 3).map(place);
    const normal = normalize(cross(subtract(b, a), subtract(c, b)));
    if (!camera.sees(a, normal)) continue;
    const brightness = 0.62 + 0.45 * Math.max(0, dot(normal, camera.light));
    const colour = `rgb(${scale(face.colour, brightness).map(Math.round)})`;
    const corners = face.corners.map(place);
    camera.fill(corners, colour);
    camera.stroke([...corners, a], colour, 0.6); // or a hairline shows between faces
  }
}

function drawPrint(camera, { text, centre, size }, place) {
  const side = Math.sign(centre[2]);
  if (!camera.sees(place(centre), place([0, 0, side]))) return;
  const step = size / 100;
  const [origin, along, down] = [[0, 0, 0], [side * step, 0, 0], [0, -step, 0]].map((offset) =>
    camera.project(place(add(centre, offset))).slice(0, 2));
  const { context } = camera;
  context.save();
  context.transform(...subtract(along, origin), ...subtract(down, origin), ...origin);
  Object.assign(context, { fillStyle: "#ffffffd8", font: font(100, 600) });
  context.fillText(text, 0, 0);
  context.restore();
}

function drawArrow(camera, foot, direction, name, colour) {
  const neck = scale(direction, ARROW_LENGTH - 0.24);
  const tip = scale(direction, ARROW_LENGTH);
  camera.context.lineCap = "round";
  camera.stroke([foot, neck], colour, 0.04 * camera.project(neck)[2]);
  const across = normalize(cross(direction, Math.abs(direction[2]) < 0.9 ? [0, 0, 1] : [1, 0, 0]));
  const rim = circle(0, 0, 0.075).map(([u, v]) =>
    add(neck, add(scale(across, u), scale(cross(direction, across), v))));
  for (const [index, point] of rim.entries()) {
    const side = [tip, point, rim[(index + 1) % rim.length]];
    camera.fill(side, colour);
    camera.stroke(side, colour);
  }
  // Seen end on, an arrow would hide its name, so the name steps aside.
  const endOn = dot(direction, camera.back) ** 8;
  const aside = scale(add(camera.right, camera.up), 0.14 * endOn);
  camera.label(name, add(scale(direction, ARROW_LENGTH + 0.16), aside), colour, 0.19);
}
