// @ts-check
/** The mixer: a strip for each channel, the master between them, and the crossfader. */

import { div, h, span, tinted } from "../core/dom.js";
import { declarationOf, values } from "../core/engine.js";
import { icon } from "../core/icons.js";
import { describe, spoken } from "../core/params.js";
import { labelled, widgetFor } from "../widgets/any.js";
import { toggle } from "../widgets/buttons.js";
import { choice } from "../widgets/choice.js";
import { fader } from "../widgets/fader.js";
import { knob } from "../widgets/knob.js";
import { meter } from "../widgets/meter.js";
import { popup } from "../widgets/popup.js";

const KNOBS = { trim: "Trim", "eq.high": "High", "eq.mid": "Mid", "eq.low": "Low", filter: "Filter" };
const LIMITING_DB = 0.1;

/** @param {string} name @param {boolean} mirrored */
function strip(name, mirrored) {
  const knobs = Object.entries(KNOBS).map(([control, label]) => knob(`${name}.${control}`, label));
  const level = div(
    "levels",
    knob(`${name}.send`, "Send"),
    toggle(`${name}.headphones`, icon("headphones"), { classes: "cue" }),
    div("throw", fader(`${name}.volume`, { label: name }), meter(`${name}.level`)),
  );
  const attributes = { role: "group", "aria-label": `Channel ${spoken(name)}` };
  return tinted(h("div", `strip ${mirrored ? "mirrored" : ""}`, attributes, div("knobs", ...knobs), level), name);
}

function master() {
  const limiter = toggle("master.limiter", "Limit", { classes: "limiter" });
  values.watch(limiter, "master.reduction", (db) => {
    const limiting = Number(db) > LIMITING_DB;
    limiter.classList.toggle("limiting", limiting);
    limiter.textContent = limiting ? describe(declarationOf("master.gain"), -db).replace(" dB", "") : "Limit";
  });
  return h(
    "div",
    "master",
    { role: "group", "aria-label": "Master" },
    knob("master.gain", "Master"),
    limiter,
    meter("master.level"),
    knob("master.headphone_mix", "Cue mix"),
    knob("master.headphone_gain", "Phones"),
  );
}

/** @param {string[]} names */
function settings(names) {
  return [
    labelled("Crossfader curve", choice("master.crossfader_curve")),
    div("row", ...names.map((name) => labelled(`${name} side`, choice(`${name}.side`)))),
    div(
      "controls",
      widgetFor("master.ceiling"),
      knob("send.volume", "Return"),
      toggle("master.headphone_split", "Split cue"),
    ),
  ];
}

/** @param {string[]} left @param {string[]} right The channels on each side of the master. */
export function mixer(left, right) {
  const strips = div(
    "strips",
    ...left.map((name) => strip(name, false)),
    master(),
    ...right.map((name) => strip(name, true)),
  );
  const crossfade = div(
    "crossfade",
    span("spacer"),
    fader("master.crossfader", { lying: true }),
    popup(icon("more"), "Crossfader, limiter and headphone settings", () => settings([...left, ...right])),
  );
  return h("section", "mixer panel", { "aria-label": "Mixer" }, strips, crossfade);
}
