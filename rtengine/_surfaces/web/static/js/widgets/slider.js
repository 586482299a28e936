// @ts-check
/** How every knob and fader behaves: drag, fine drag, wheel, keys, double-click to reset and typed values. */

import { h, setText } from "../core/dom.js";
import { declarationOf, set, status, values } from "../core/engine.js";
import { clamp, describe, fromPosition, spoken, toPosition } from "../core/params.js";
import { drag, notches } from "./drag.js";

const FINE = 0.1;
const STEP = 0.02;
const DETENT = 0.02; // travel on each side of the centre that still means the centre
const DOUBLE_TAP_MS = 300;

/** @type {Record<string, number>} */
const KEY_STEPS = { ArrowUp: 1, ArrowRight: 1, ArrowDown: -1, ArrowLeft: -1, PageUp: 5, PageDown: -5 };

/**
 * @typedef {object} SliderOptions
 * @property {(value: number) => string} [format] In place of the declaration's own words.
 * @property {(text: string) => Value} [parse] Reads what `format` writes.
 */

/**
 * Make `element` the slider for `address`. It gets the properties --at, --from and --knob, each a position from 0 to 1.
 * A drag moves the value from where it stands and never makes it jump.
 * @param {HTMLElement} element
 * @param {string} address
 * @param {HTMLElement} readout
 * @param {(dx: number, dy: number) => number} travel The change of position for a move in pixels.
 * @param {SliderOptions} options
 */
export function slide(element, address, readout, travel, { format, parse }) {
  const param = declarationOf(address);
  const words = format ?? ((value) => describe(param, value));
  const centred = param.default === param.middle;
  let value = Number(param.default);
  let hand = 0;
  let moved = false;
  let tappedAt = -Infinity;

  Object.assign(element, { tabIndex: 0, role: "slider", ariaLabel: spoken(address), title: param.help });
  Object.assign(element, { ariaValueMin: param.low, ariaValueMax: param.high });
  element.dataset.address = address;
  element.style.setProperty("--from", centred ? "0.5" : "0");

  /** @param {Value} shown */
  function show(shown) {
    value = Number(shown);
    element.style.setProperty("--at", toPosition(param, value).toFixed(4));
    element.classList.toggle("changed", value !== param.default);
    Object.assign(element, { ariaValueNow: value, ariaValueText: words(value) });
    setText(readout, words(value));
  }

  /** @param {number} steps @param {boolean} fine */
  function step(steps, fine) {
    const position = toPosition(param, value) + steps * STEP * (fine ? FINE : 1);
    set(address, fromPosition(param, Math.round(position * 1e4) / 1e4));
  }

  const reset = () => set(address, param.default);
  const type = () => askForValue(element, words(value), (text) => set(address, parse?.(text) ?? text));

  values.watch(element, address, show);
  status.watch(element, "knobs", (knobs) => {
    element.classList.toggle("waiting", address in knobs);
    if (address in knobs) element.style.setProperty("--knob", knobs[address]);
  });

  drag(element, {
    start() {
      [hand, moved] = [toPosition(param, value), false];
    },
    move(event, last) {
      const change = travel(event.clientX - last.clientX, event.clientY - last.clientY);
      if (!change) return;
      moved = true;
      hand = clamp(hand + change * (event.shiftKey ? FINE : 1), 0, 1);
      const inDetent = centred && !event.shiftKey && Math.abs(hand - 0.5) < DETENT;
      const next = fromPosition(param, inDetent ? 0.5 : hand);
      if (param.rebuild)
        show(next); // each change starts the effect over, so only the last is sent
      else if (next !== value) set(address, next);
    },
    end(event) {
      if (moved && param.rebuild) set(address, value);
      const tapped = !moved && event.pointerType === "touch";
      if (tapped && event.timeStamp - tappedAt < DOUBLE_TAP_MS) reset();
      tappedAt = tapped ? event.timeStamp : -Infinity;
    },
  });
  element.addEventListener("dblclick", () => moved || reset());
  element.addEventListener("contextmenu", (event) => {
    event.preventDefault();
    if (!element.classList.contains("held")) type();
  });
  readout.addEventListener("pointerdown", (event) => event.stopPropagation());
  readout.addEventListener("click", type);
  element.addEventListener(
    "wheel",
    (event) => {
      const distance = event.deltaY || (event.shiftKey ? event.deltaX : 0);
      if (!distance) return;
      event.preventDefault();
      step(-notches(distance, event), event.shiftKey);
    },
    { passive: false },
  );
  element.addEventListener("keydown", (event) => {
    if (event.key in KEY_STEPS) step(KEY_STEPS[event.key], event.shiftKey);
    else if (event.key === "Home" || event.key === "End") set(address, event.key === "Home" ? param.low : param.high);
    else if (event.key === "Delete" || event.key === "Backspace") reset();
    else if (event.key === "Enter") type();
    else return;
    event.preventDefault();
  });
  return element;
}

/**
 * A field over a slider. Enter accepts; Escape or leaving it does not.
 * @param {HTMLElement} slider
 * @param {string} text
 * @param {(text: string) => void} accept
 */
function askForValue(slider, text, accept) {
  const field = h("input", "typed", { value: text, "aria-label": `Value of ${slider.ariaLabel}`, popover: "manual" });
  const box = slider.getBoundingClientRect();
  field.style.left = `${clamp(box.left + box.width / 2, 48, innerWidth - 48)}px`;
  field.style.top = `${box.top + box.height / 2}px`;
  field.addEventListener("blur", () => field.remove());
  field.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" && event.key !== "Escape") return;
    event.preventDefault();
    if (event.key === "Enter" && field.value.trim() && field.value !== text) accept(field.value);
    slider.focus();
  });
  slider.after(field);
  field.showPopover();
  field.focus();
  field.select();
}
