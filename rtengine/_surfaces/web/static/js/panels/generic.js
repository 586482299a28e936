// @ts-check
/** The panel that any effect gets from its declarations alone. */

import { div, fill, span } from "../core/dom.js";
import { watchDisplay } from "../core/engine.js";
import { clamp } from "../core/params.js";
import { labelled, widgetFor } from "../widgets/any.js";
import { comparison, progress } from "./render.js";

const IN_THE_FRAME = ["bypass", "mix"];
const [COLUMN_WIDTH, HEAD_WIDTH, LETTER_WIDTH] = [84, 126, 9];

/**
 * Widgets for an effect's controls, but for those that are `placed` already.
 * @param {string} address
 * @param {Effect} effect
 * @param {(name: string) => boolean} [placed]
 */
export function remainingControls(address, effect, placed = () => false) {
  const names = Object.keys(effect.controls).filter((name) => !IN_THE_FRAME.includes(name) && !placed(name));
  return names.map((name) => widgetFor(`${address}.${name}`));
}

/** @param {Effect} effect */
export function genericWidth({ id, controls, renders }) {
  const count = Object.keys(controls).length - IN_THE_FRAME.length;
  const columns = clamp(Math.ceil(count / (renders ? 1 : 2)), renders ? 3 : 2, 7);
  return Math.max(24 + COLUMN_WIDTH * columns, HEAD_WIDTH + LETTER_WIDTH * Math.min(id.length, 20));
}

/**
 * The numbers and words that the effect publishes.
 * @param {string} address
 */
function figures(address) {
  const element = div("controls figures");
  watchDisplay(element, address, (display) => {
    const simple = Object.entries(display).filter(
      ([, value]) => typeof value === "number" || typeof value === "string",
    );
    const words = simple.map(([key, value]) => [
      key.replaceAll("_", " "),
      `${value.toFixed ? Number(value.toPrecision(3)) : value}`,
    ]);
    fill(element, ...words.map(([label, text]) => labelled(label, span("figure", text))));
  });
  return element;
}

/** @param {string} address @param {Effect} effect */
export function genericPanel(address, effect) {
  const controls = div("controls", ...remainingControls(address, effect));
  if (!effect.renders) return div("face generic", controls, figures(address));
  return div("face generic", progress(address), comparison(address), controls);
}
