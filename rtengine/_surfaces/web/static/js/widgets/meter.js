// @ts-check
/** A level meter with a held peak. */

import { div, h } from "../core/dom.js";
import { declarationOf, values } from "../core/engine.js";
import { clamp, describe, spoken } from "../core/params.js";

const [FLOOR_DB, TOP_DB] = [-45, 3]; // sliders.css places the colours on this scale
const HOLD_MS = 1200;

/** @param {string} address */
export function meter(address) {
  const param = declarationOf(address);
  const [cover, peak] = [div("cover"), div("peak")];
  const attributes = {
    role: "meter",
    "aria-label": spoken(address),
    "aria-valuemin": param.low,
    "aria-valuemax": param.high,
  };
  const element = h("div", "meter", attributes, cover, peak);
  let [held, heldAt] = [0, 0];
  values.watch(element, address, (value) => {
    const db = Number(value);
    const share = clamp((db - FLOOR_DB) / (TOP_DB - FLOOR_DB), 0, 1);
    cover.style.transform = `scaleY(${1 - share})`;
    if (share < held && share > 0 && performance.now() - heldAt < HOLD_MS) return;
    [held, heldAt] = [share, performance.now()];
    peak.style.transform = `translateY(${100 * (1 - share)}%)`;
    Object.assign(element, { ariaValueNow: Math.round(db), ariaValueText: describe(param, db) });
  });
  return element;
}
