// @ts-check
/** The widget for any control, chosen from its declaration alone. */

import { div, h, setText, span } from "../core/dom.js";
import { declarationOf, values } from "../core/engine.js";
import { describe, spoken } from "../core/params.js";
import { momentary, nudge, toggle } from "./buttons.js";
import { choice, sidechain, sound, textField } from "./choice.js";
import { knob } from "./knob.js";

/** @param {string} label @param {...Node} widgets */
export const labelled = (label, ...widgets) => div("labelled", span("label", label), div("row", ...widgets));

/** @param {string} address */
export function widgetFor(address) {
  const param = declarationOf(address);
  const name = address.slice(address.lastIndexOf(".") + 1);
  const label = name.replace(/_(db|hz|ms)$/, "").replaceAll("_", " ");
  switch (param.kind) {
    case "slider":
      return knob(address, label);
    case "toggle":
      return toggle(address, label);
    case "button":
      return momentary(address, label);
    case "choice":
      return labelled(label, choice(address));
    case "sound":
      return labelled(label, sound(address));
    case "text":
      return labelled(label, name === "sidechain" ? sidechain(address) : textField(address));
    case "delta": {
      const step = (param.high - param.low) / 100;
      return labelled(
        label,
        nudge(address, "−", "down", () => -step),
        nudge(address, "+", "up", () => step),
      );
    }
    case "meter": {
      const output = h("output", "figure", { "aria-label": spoken(address), "aria-live": "off" });
      values.watch(output, address, (value) => setText(output, describe(param, Number(value))));
      return labelled(label, output);
    }
  }
}
