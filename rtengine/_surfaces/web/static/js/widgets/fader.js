// @ts-check
/** A straight control, upright or lying. Its cap follows the finger one to one. */

import { div, span } from "../core/dom.js";
import { slide } from "./slider.js";

/**
 * @param {string} address
 * @param {import("./slider.js").SliderOptions & {label?: string, lying?: boolean}} [options]
 */
export function fader(address, { label, lying = false, ...options } = {}) {
  const readout = span("readout");
  const track = div("track", div("level"), div("takeover"), div("cap"));
  const element = div(`fader ${lying ? "lying" : "upright"}`, label && span("label", label), track, readout);
  element.ariaOrientation = lying ? "horizontal" : "vertical";
  return slide(
    element,
    address,
    readout,
    (dx, dy) => (lying ? dx / track.clientWidth : -dy / track.clientHeight),
    options,
  );
}
