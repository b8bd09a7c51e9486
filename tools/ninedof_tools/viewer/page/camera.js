// Draws points of the world, which is east, north, up, on a canvas.

import { font } from "./drawing.js";
import { add, cross, dot, normalize, radians, scale, subtract } from "./geometry.js";

// Where the eye is: degrees east of due south, and above the horizon.
export const VIEWS = { angled: [24, 27], above: [0, 90], south: [0, 0] };

const EYE_DISTANCE = 11;
const DEGREES_PER_PIXEL = 0.4;

/** Dragging over the canvas calls `look` with a new view, made from the one that `current` gives. */
export function dragToLook(canvas, current, look) {
  canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
  canvas.onpointermove = (event) => {
    if (!canvas.hasPointerCapture(event.pointerId)) return;
    const [azimuth, elevation] = current();
    const raised = Math.max(0, Math.min(90, elevation + DEGREES_PER_PIXEL * event.movementY));
    look([azimuth - DEGREES_PER_PIXEL * event.movementX, raised]);
  };
}

export class Camera {
  constructor([azimuth, elevation], { context, width, height }) {
    const [turn, rise] = [radians(azimuth), radians(elevation)];
    this.context = context;
    this.right = [Math.cos(turn), Math.sin(turn), 0];
    this.back = [Math.sin(turn) * Math.cos(rise), -Math.cos(turn) * Math.cos(rise), Math.sin(rise)];
    this.up = cross(this.back, this.right);
    this.eye = scale(this.back, EYE_DISTANCE);
    this.light = normalize(add(add(this.back, this.up), scale(this.right, -0.4)));
    // Seen from the side the floor is flat, which leaves room to come closer.
    this.unit = Math.min(width / 5.4, height / (4.3 + 0.5 * Math.sin(rise) ** 2));
    this.middle = [width / 2, height * (0.5 - 0.07 * Math.sin(2 * rise))];
  }

  /** A point's place on the canvas, and the pixels that a unit of length takes there. */
  project(point) {
    const size = (this.unit * EYE_DISTANCE) / (EYE_DISTANCE - dot(point, this.back));
    const [x, y] = this.middle;
    return [x + size * dot(point, this.right), y - size * dot(point, this.up), size];
  }

  sees(point, normal) {
    return dot(subtract(this.eye, point), normal) > 0;
  }

  trace(points) {
    this.context.beginPath();
    for (const point of points) this.context.lineTo(...this.project(point).slice(0, 2));
  }

  fill(points, colour) {
    this.trace(points);
    this.context.fillStyle = colour;
    this.context.fill();
  }

  stroke(points, colour, width = 1) {
    this.trace(points);
    Object.assign(this.context, { strokeStyle: colour, lineWidth: width });
    this.context.stroke();
  }

  label(text, point, colour, size) {
    const [x, y, unit] = this.project(point);
    Object.assign(this.context, { fillStyle: colour, font: font(Math.round(size * unit), 600) });
    this.context.fillText(text, x, y);
  }
}
