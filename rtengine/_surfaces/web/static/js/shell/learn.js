// @ts-check
/** MIDI learn. While it is on, pressing any control chooses it and does not move it. */

import { command, status, tell } from "../core/engine.js";
import { spoken } from "../core/params.js";
import { view } from "../core/view.js";
import { action } from "../widgets/buttons.js";

const BLOCKED = ["pointerdown", "mousedown", "click", "dblclick", "keydown"];

const isOn = () => Boolean(view.latest.get("learn"));

/** @param {boolean} on */
export function setLearning(on) {
  if (isOn() && !on) command("cancel_learn");
  view.publish("learn", on);
}

/** @param {Event} event */
function intercept(event) {
  const control = isOn() && event.target instanceof Element && event.target.closest("[data-address]");
  if (!(control instanceof HTMLElement)) return;
  if (event instanceof KeyboardEvent && event.key !== "Enter" && event.key !== " ") return;
  event.preventDefault();
  event.stopPropagation();
  const assisted = event instanceof MouseEvent && event.type === "click" && event.detail === 0;
  if (event.type === "pointerdown" || event.type === "keydown" || assisted)
    command("learn", { address: control.dataset.address });
}

function markControls() {
  /** @type {Partial<MidiStatus>} */
  const { learning, bindings = {} } = status.latest.get("midi") ?? {};
  for (const control of document.querySelectorAll("[data-address]")) {
    const address = control.getAttribute("data-address") ?? "";
    control.classList.toggle("learning", address === learning);
    control.classList.toggle("bound", address in bindings);
  }
}

/** What the banner says while learn is on, or "". */
export function learnPrompt() {
  const address = status.latest.get("midi")?.learning;
  if (address) return `Move the knob, or press the button, for ${spoken(address)}.`;
  return isOn() ? "MIDI learn: choose a control on the page. Escape ends it." : "";
}

export function learnButton() {
  const button = action("Learn", () => setLearning(!isOn()), { classes: "learn", name: "MIDI learn" });
  for (const name of BLOCKED) addEventListener(name, intercept, { capture: true });
  view.publish("learn", false);
  view.watch(button, "learn", (on) => {
    button.ariaPressed = String(on);
    document.body.classList.toggle("learn", on);
    markControls();
  });
  /** @type {number | undefined} */
  let seen;
  status.watch(button, "midi", (/** @type {MidiStatus} */ { learnt }) => {
    if (learnt && seen !== undefined && learnt.number !== seen) tell("info", `Learnt: ${learnt.text}`);
    seen = learnt?.number ?? 0;
    if (isOn()) markControls();
  });
  return button;
}
