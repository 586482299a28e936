// @ts-check
/** The controllers' state: a lamp that blinks with their messages, and a list. */

import { div, fill, span } from "../core/dom.js";
import { command, status } from "../core/engine.js";
import { icon } from "../core/icons.js";
import { spoken } from "../core/params.js";
import { action } from "../widgets/buttons.js";
import { popup } from "../widgets/popup.js";

/** @param {MidiStatus} midi */
function describe({ problem, controllers = [], waiting = [], clock_in }) {
  return [
    problem && span("trouble", problem),
    ...controllers.map(({ port, map }) =>
      div("line", span("lamp on"), span("what", port), span("hint", map ?? "no map")),
    ),
    ...waiting.map((port) => div("line", span("lamp missing"), span("what", port), span("hint", "not plugged in"))),
    !problem && !controllers.length && !waiting.length && span("hint", "No controller. Plug one in at any time."),
    clock_in !== null && clock_in !== undefined && span("hint", `Following MIDI clock at ${clock_in.toFixed(1)} BPM.`),
  ];
}

/** @param {MidiStatus} midi */
function bindings({ bindings = {} }) {
  return Object.entries(bindings).map(([address, text]) => {
    const forget = action(icon("close"), () => command("forget", { address }), {
      classes: "quiet",
      name: `Forget what was learnt for ${spoken(address)}`,
    });
    return div("line", span("what", spoken(address)), span("hint", text), forget);
  });
}

function details() {
  const [controllers, bound] = [div("lines"), div("lines bindings")];
  let listed = "";
  status.watch(controllers, "midi", (/** @type {MidiStatus} */ midi) => {
    fill(controllers, ...describe(midi));
    if (JSON.stringify(midi.bindings) !== listed) fill(bound, ...bindings(midi));
    listed = JSON.stringify(midi.bindings);
  });
  return [span("label", "Controllers"), controllers, bound];
}

export function midiMenu() {
  const lamp = span("lamp");
  const button = popup(span("with-icon", lamp, "MIDI"), "MIDI controllers", details);
  let heard = 0;
  status.watch(button, "midi", (/** @type {MidiStatus} */ { controllers = [], waiting = [] }) => {
    lamp.classList.toggle("on", controllers.length > 0);
    lamp.classList.toggle("missing", waiting.length > 0);
    const messages = controllers.reduce((sum, controller) => sum + controller.messages, 0);
    if (messages > heard) lamp.animate({ background: ["#fff", "transparent"] }, 180);
    heard = messages;
  });
  return button;
}
