// @ts-check
/** A rotary control. It shows its name, and its value while it is off its default or in hand. */

import { div, span } from "../core/dom.js";
import { slide } from "./slider.js";

const TRAVEL_PIXELS = 160;

/** @param {string} address @param {string} label @param {import("./slider.js").SliderOptions} [options] */
export function knob(address, label, options = {}) {
  const readout = span("readout");
  const dial = div("dial", div("arc"), div("cap"), div("takeover"));
  const element = div("knob", dial, div("caption", span("label", label), readout));
  return slide(element, address, readout, (dx, dy) => (dx - dy) / TRAVEL_PIXELS, options);
}
