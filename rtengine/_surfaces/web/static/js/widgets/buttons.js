// @ts-check
/** Buttons. Those that play act as they go down, not on release: a DJ presses on the beat. */

import { h } from "../core/dom.js";
import { declarationOf, numberAt, set, values } from "../core/engine.js";
import { spoken } from "../core/params.js";
import { drag } from "./drag.js";

/** @typedef {import("../core/dom.js").Child} Child */

const ASK_MS = 3000;
const DOUBLE_CLICK_MS = 400;

/**
 * Call `down` and `up` for a finger, the mouse, Space, Enter or a screen reader's click.
 * @param {HTMLElement} element
 * @param {(event: MouseEvent | KeyboardEvent) => void} down
 * @param {() => void} [up]
 */
export function pressable(element, down, up = () => {}) {
  let keyDown = false;
  const releaseKey = () => {
    if (keyDown) up();
    keyDown = false;
  };
  drag(element, { start: down, end: up });
  element.addEventListener("keydown", (event) => {
    if (event.key !== " " && event.key !== "Enter") return;
    event.preventDefault();
    if (!keyDown) down(event);
    keyDown = true;
  });
  element.addEventListener("keyup", (event) => {
    if (event.key !== " " && event.key !== "Enter") return;
    event.preventDefault();
    releaseKey();
  });
  element.addEventListener("blur", releaseKey);
  element.addEventListener("click", (event) => {
    if (event.detail > 0 || (event instanceof PointerEvent && event.pointerType === "touch")) return;
    down(event);
    up();
  });
}

/**
 * @param {string} address
 * @param {Child} content
 * @param {string} classes
 * @param {string} [name]
 */
function control(address, content, classes, name = spoken(address)) {
  const attributes = {
    type: "button",
    "aria-label": name,
    title: declarationOf(address).help,
    "data-address": address,
  };
  return h("button", `button ${classes}`, attributes, content);
}

/**
 * A switch. With `inverted` it is lit while the control is 0.
 * @param {string} address
 * @param {Child} content
 */
export function toggle(address, content, { classes = "", inverted = false, name = spoken(address) } = {}) {
  const element = control(address, content, classes, name);
  values.watch(element, address, (value) => (element.ariaPressed = String(Boolean(value) !== inverted)));
  pressable(element, () => set(address, numberAt(address) ? 0 : 1));
  return element;
}

/**
 * A button that is 1 while it is held. With Shift it presses `shifted` instead.
 * @param {string} address
 * @param {Child} content
 */
export function momentary(address, content, { classes = "", shifted = address } = {}) {
  const element = control(address, content, classes);
  let pressed = address;
  values.watch(element, address, (value) => element.classList.toggle("lit", Boolean(value)));
  pressable(
    element,
    (event) => set((pressed = event.shiftKey ? shifted : address), 1),
    () => set(pressed, 0),
  );
  return element;
}

/**
 * A button that sends `amount()` to a control that adds up.
 * @param {string} address
 * @param {Child} content
 * @param {string} direction
 * @param {() => number} amount
 */
export function nudge(address, content, direction, amount) {
  const element = control(address, content, "", `${spoken(address)} ${direction}`);
  pressable(element, () => set(address, amount()));
  return element;
}

/**
 * An ordinary button. `name` is needed if the content is not words.
 * @param {Child} content
 * @param {(event: MouseEvent) => unknown} click
 */
export function action(content, click, { classes = "", name = "" } = {}) {
  const label = name || undefined;
  return h("button", `button ${classes}`, { type: "button", "aria-label": label, title: label, click }, content);
}

/**
 * An action for what would be heard at once: while `risky()`, the first press only asks, and a
 * double-click is no answer.
 * @param {string} content
 * @param {string} question
 * @param {() => boolean} risky
 * @param {(confirmed: boolean) => unknown} act
 */
export function guarded(content, question, risky, act, options = {}) {
  let [timer, askedAt] = [0, 0];
  /** @param {boolean} asking */
  const show = (asking) => {
    clearTimeout(timer);
    element.classList.toggle("asking", asking);
    element.textContent = asking ? question : content;
    if (asking) timer = setTimeout(show, ASK_MS, false);
  };
  const element = action(
    content,
    (event) => {
      const confirmed = element.classList.contains("asking");
      if (event.detail > 1 && confirmed && event.timeStamp - askedAt < DOUBLE_CLICK_MS) return;
      askedAt = event.timeStamp;
      show(!confirmed && risky());
      if (confirmed || !risky()) act(confirmed);
    },
    options,
  );
  return element;
}
