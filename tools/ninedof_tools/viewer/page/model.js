// The shape of a breakout board, in its chips' axes: z leaves the side that carries them.

import { circle, range } from "./geometry.js";

export const HALF_SIZE = [1, 0.72, 0.04];

const [HALF_X, HALF_Y, HALF_Z] = HALF_SIZE;
const GOLD = [214, 180, 104];
const PLASTIC = [38, 41, 50];
const HOLE = [14, 17, 25];

const rectangle = (x, y, halfX, halfY) => [
  [x - halfX, y - halfY], [x + halfX, y - halfY], [x + halfX, y + halfY], [x - halfX, y + halfY],
];

function roundedOutline(radius) {
  return [[1, 1], [-1, 1], [-1, -1], [1, -1]].flatMap(([signX, signY], corner) => {
    const ring = circle(signX * (HALF_X - radius), signY * (HALF_Y - radius), radius);
    return range(5).map((step) => ring[(4 * corner + step) % 16]);
  });
}

/** A convex solid over an anticlockwise outline. Each face is anticlockwise from outside. */
function prism(outline, low, high, colour, { top = colour, bottom = colour } = {}) {
  const at = (z) => outline.map(([x, y]) => [x, y, z]);
  const [under, over] = [at(low), at(high)];
  const sides = outline.map((_, index) => {
    const next = (index + 1) % outline.length;
    return { corners: [under[index], under[next], over[next], over[index]], colour };
  });
  const [x, y] = [0, 1].map((axis) => outline.reduce((sum, p) => sum + p[axis], 0) / outline.length);
  return {
    centre: [x, y, (low + high) / 2],
    faces: [...sides, { corners: over, colour: top }, { corners: [...under].reverse(), colour: bottom }],
  };
}

/** Flat patches on both sides of the board. */
const throughHole = (x, y, outer, inner) => [[outer, GOLD], [inner, HOLE]].flatMap(([radius, colour]) => [
  { corners: circle(x, y, radius).map((point) => [...point, HALF_Z]), colour },
  { corners: circle(x, y, radius).map((point) => [...point, -HALF_Z]).reverse(), colour },
]);

const PINS_X = range(6).map((pin) => (pin - 2.5) * 0.2);
const PINS_Y = 0.57;

export const SLAB = prism(roundedOutline(0.16), -HALF_Z, HALF_Z, [178, 172, 140], {
  top: [88, 66, 168],
  bottom: [74, 82, 102],
});
SLAB.faces.push(
  ...PINS_X.flatMap((x) => throughHole(x, PINS_Y, 0.068, 0.032)),
  ...[-0.83, 0.83].flatMap((x) => [-0.55, 0.55].flatMap((y) => throughHole(x, y, 0.105, 0.068))),
);

const part = (x, y, halfX, halfY, height, colour) =>
  prism(rectangle(x, y, halfX, halfY), HALF_Z, HALF_Z + height, colour);

export const PARTS = [
  part(-0.42, 0.06, 0.19, 0.19, 0.07, PLASTIC),
  part(0.42, 0.06, 0.16, 0.16, 0.07, PLASTIC),
  ...[-0.78, 0.76].flatMap((x) => [-0.06, 0.06, 0.18].map((y) => part(x, y, 0.06, 0.028, 0.04, [186, 160, 122]))),
  ...PINS_X.flatMap((x) => [
    prism(rectangle(x, PINS_Y, 0.09, 0.09), -HALF_Z - 0.14, -HALF_Z, PLASTIC),
    prism(rectangle(x, PINS_Y, 0.02, 0.02), -HALF_Z - 0.42, -HALF_Z - 0.14, GOLD),
  ]),
];

/** Lettering: its centre, the side that it is read from (the sign of z) and its height. */
export const PRINT = [
  { text: "ninedof", centre: [0, -0.46, HALF_Z], size: 0.24 },
  { text: "underside", centre: [0, -0.4, -HALF_Z], size: 0.18 },
];
