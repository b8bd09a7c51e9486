// Hands the server's events to whichever source it serves: a board or a file.

import { Board } from "./board.js";
import { byId } from "./drawing.js";
import { showMessage } from "./instruments.js";
import { Player } from "./player.js";

let source = null;
let firstHello = null;

function greet(hello) {
  firstHello ??= hello;
  // Another `ninedof view` has taken over this address.
  if (hello.token !== firstHello.token) return location.reload();
  document.body.dataset.source = hello.source;
  source ??= hello.source === "file" ? new Player() : new Board();
  source.greet(hello);
  byId("messages").replaceChildren(); // the server sends them again
}

// The browser opens a broken event stream again by itself.
const events = new EventSource("events");
const handlers = {
  hello: greet,
  state: (state) => source.showState(state),
  samples: (samples) => source.showSamples(samples),
  points: (points) => source.showPoints(points),
  text: showMessage,
};
for (const [name, handle] of Object.entries(handlers)) {
  events.addEventListener(name, (event) => handle(JSON.parse(event.data)));
}
events.onerror = () => source?.stop();
