// What the instruments share.

export const AXES = [["X", "#ff5d62"], ["Y", "#3ddc84"], ["Z", "#4da3ff"]];

export const byId = (id) => document.getElementById(id);
export const all = (selector) => [...document.querySelectorAll(selector)];

export const font = (size, weight = 400) => `${weight} ${size}px Inter, system-ui, sans-serif`;

/** Show text, as text. An unchanged one is left alone, so that a selection in it lasts. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** A number with a proper minus sign, and none before a zero. */
export function fixed(value, decimals) {
  const text = Math.abs(value).toFixed(decimals);
  return value < 0 && Number(text) ? `\u2212${text}` : text;
}

/** Minutes and seconds, as in 2:05.4. */
export function clock(seconds, decimals = 0) {
  const rounded = Number(seconds.toFixed(decimals));
  const rest = rounded % 60;
  return `${Math.floor(rounded / 60)}:${rest < 10 ? "0" : ""}${rest.toFixed(decimals)}`;
}

/** Empty a canvas and fit it to the screen's pixels. Drawing is then in CSS pixels. */
export function clear(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) {
    Object.assign(canvas, { width: across, height: down });
  }
  const context = canvas.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  return { context, width, height };
}

/** Return a function that has `draw` called before the next repaint, as a new size does too. */
export function redrawer(canvas, draw) {
  let isDue = false;
  const redraw = () => {
    if (isDue) return;
    isDue = true;
    requestAnimationFrame((nowMs) => {
      isDue = false;
      draw(nowMs);
    });
  };
  new ResizeObserver(redraw).observe(canvas);
  return redraw;
}

export function addShape(parent, name, attributes) {
  const shape = document.createElementNS(parent.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) shape.setAttribute(key, value);
  return parent.appendChild(shape);
}
