// Vectors are [x, y, z]. Quaternions are [w, x, y, z], from the body to the world.

export const add = (a, b) => a.map((value, index) => value + b[index]);
export const scale = (a, factor) => a.map((value) => value * factor);
export const subtract = (a, b) => add(a, scale(b, -1));
export const dot = (a, b) => a.reduce((sum, value, index) => sum + value * b[index], 0);
export const normalize = (a) => scale(a, 1 / Math.hypot(...a));
export const cross = ([a, b, c], [x, y, z]) => [b * z - c * y, c * x - a * z, a * y - b * x];
export const radians = (degrees) => (degrees * Math.PI) / 180;
export const range = (count) => [...Array(count).keys()];

export function rotate([w, ...axis], vector) {
  const twice = scale(cross(axis, vector), 2);
  return add(add(vector, scale(twice, w)), cross(axis, twice));
}

/** The orientation `share` of the way from one to another, the short way round. */
export function blend(from, to, share) {
  return normalize(add(scale(from, 1 - share), scale(to, dot(from, to) < 0 ? -share : share)));
}

/** `count` points [x, y] around a circle. */
export function circle(x, y, radius, count = 16) {
  return range(count).map((step) => {
    const angle = (2 * Math.PI * step) / count;
    return [x + radius * Math.cos(angle), y + radius * Math.sin(angle)];
  });
}

/** The device's x, y and z in the chips' axes, from a mounting such as "+x-y-z". */
export function mountingAxes(mounting) {
  return mounting.match(/../g).map(([sign, name]) => [..."xyz"].map((each) => (each === name ? Number(`${sign}1`) : 0)));
}
