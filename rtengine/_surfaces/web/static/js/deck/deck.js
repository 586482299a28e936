// @ts-check
/** One deck's panel: transport, pads, loops and tempo. */

import { div, h, tinted } from "../core/dom.js";
import { command, numberAt, values } from "../core/engine.js";
import { icon } from "../core/icons.js";
import { signed, spoken } from "../core/params.js";
import { labelled } from "../widgets/any.js";
import { action, momentary, nudge, toggle } from "../widgets/buttons.js";
import { stops } from "../widgets/choice.js";
import { fader } from "../widgets/fader.js";
import { popup } from "../widgets/popup.js";
import { heading } from "./heading.js";
import { jog } from "./jog.js";
import { overview } from "./overview.js";

const PADS = [1, 2, 3, 4, 5, 6, 7, 8];
const TEMPO_RANGES = [0.04, 0.08, 0.16, 0.5];
const SEMITONES = Array.from({ length: 25 }, (_, index) => index - 12);
const GRID_STEP_SECONDS = 0.005;

/** @param {number} beats */
const beatsText = (beats) => (beats < 1 ? `1/${Math.round(1 / beats)}` : String(Number(beats.toFixed(2))));

/**
 * The hot cues, and a latch that turns them into their erasers for one press.
 * @param {string} name
 */
function pads(name) {
  const cues = PADS.map((n) =>
    momentary(`${name}.hotcue.${n}`, `${n}`, { classes: `pad pad-${n}`, shifted: `${name}.hotcue_clear.${n}` }),
  );
  const erasers = PADS.map((n) => momentary(`${name}.hotcue_clear.${n}`, `× ${n}`, { classes: "pad eraser" }));
  const element = div("pads", ...cues, ...erasers);
  const flip = () => (latch.ariaPressed = String(element.classList.toggle("erasing")));
  const latch = action("Clear", flip, { name: `${spoken(name)} clear a hot cue` });
  latch.ariaPressed = "false";
  for (const eraser of erasers) {
    eraser.addEventListener("click", flip);
    eraser.addEventListener("keyup", ({ key }) => (key === " " || key === "Enter") && flip());
  }
  return { element, latch };
}

/** @param {string} name */
function loops(name) {
  const length = () => numberAt(`${name}.loop_beats`);
  const loop = toggle(`${name}.loop`, "", { classes: "go wide" });
  values.watch(loop, `${name}.loop_beats`, (beats) => (loop.textContent = `Loop ${beatsText(Number(beats))}`));
  return div(
    "row loops",
    nudge(`${name}.beatjump`, icon("back"), "back", () => -length()),
    momentary(`${name}.loop_halve`, "½"),
    loop,
    momentary(`${name}.loop_double`, "×2"),
    nudge(`${name}.beatjump`, icon("forward"), "forward", length),
  );
}

/**
 * The fader reads, and is typed, in percent. Sync can take the deck past the fader's end; it then reads the true rate.
 * @param {string} name
 */
function tempo(name) {
  const range = () => numberAt(`${name}.tempo_range`);
  /** @param {number} share */
  function change(share) {
    const actual = numberAt(`${name}.rate`) - 1;
    return Math.abs(share) === 1 && share * actual > range() ? actual : share * range();
  }
  const slider = fader(`${name}.tempo`, {
    format: (share) => `${signed(100 * change(share), Math.abs(change(share)) < 0.1 ? 2 : 1)}%`,
    parse(text) {
      const percent = Number(text.replace("−", "-").replace("%", ""));
      return Number.isNaN(percent) ? text : Math.max(-1, Math.min(1, percent / 100 / range()));
    },
  });
  for (const control of ["tempo_range", "rate"]) {
    values.watch(slider, `${name}.${control}`, () => values.publish(`${name}.tempo`, numberAt(`${name}.tempo`)));
  }
  return div(
    "tempo",
    stops(`${name}.tempo_range`, TEMPO_RANGES, (share) => `±${Math.round(100 * share)}%`),
    slider,
  );
}

/**
 * What is needed less often.
 * @param {string} name
 */
function extras(name) {
  /** @param {string} control @param {string} label */
  const press = (control, label) => momentary(`${name}.${control}`, label);
  /** @param {string} label @param {number} direction */
  const shift = (label, direction) =>
    nudge(`${name}.grid_shift`, label, label.toLowerCase(), () => direction * GRID_STEP_SECONDS);
  return [
    labelled("Loop", press("loop_in", "In"), press("loop_out", "Out"), press("reloop", "Reloop")),
    labelled(
      "Beat grid",
      shift("Earlier", -1),
      shift("Later", 1),
      press("grid_align", "Beat here"),
      press("grid_reset", "Reset"),
    ),
    labelled(
      "BPM",
      press("tap", "Tap"),
      press("bpm_halve", "½"),
      press("bpm_double", "×2"),
      toggle(`${name}.leader`, "Lead the sync"),
    ),
    labelled(
      "Key and track",
      stops(`${name}.key`, SEMITONES, (semitones) => `${signed(semitones, semitones % 1 ? 2 : 0)} st`),
      toggle(`${name}.auto_gain`, "Auto gain"),
      action("Eject", () => command("eject", { deck: name })),
    ),
  ];
}

/** @param {import("./model.js").DeckModel} model */
export function deck(model) {
  const { name } = model;
  const hotcues = pads(name);
  const sync = toggle(`${name}.sync`, "Sync");
  values.watch(sync, `${name}.leader`, (leads) => sync.classList.toggle("leads", Boolean(leads)));
  const spares = () => [
    toggle(`${name}.slip`, "Slip", { classes: "spare" }),
    toggle(`${name}.reverse`, "Rev", { classes: "spare" }),
    momentary(`${name}.loop_roll`, "Roll", { classes: "spare" }),
  ];
  const shown = spares();
  const more = () => [!shown[0].offsetWidth && labelled("Play", ...spares()), ...extras(name)];
  const modes = div(
    "modes",
    sync,
    toggle(`${name}.keylock`, "Keylock"),
    toggle(`${name}.quantize`, "Quant"),
    popup(icon("more"), `${spoken(name)} grid, key and more`, more),
    ...shown,
    hotcues.latch,
  );
  const transport = div(
    "row transport",
    momentary(`${name}.cue`, "Cue", { classes: "cue" }),
    toggle(`${name}.play`, icon("play"), { classes: "go play" }),
  );
  const body = div("body", div("wheel", jog(model)), transport, modes, loops(name), hotcues.element, tempo(name));
  return tinted(
    h("section", "deck panel", { "aria-label": `Deck ${spoken(name)}` }, heading(name), overview(model), body),
    name,
  );
}
