// @ts-check
/** `drums`: two faders that flash on hits, the state of the analysis, and the replacement sounds. */

import { onFrame } from "../core/canvas.js";
import { div, setText, span } from "../core/dom.js";
import { watchDisplay } from "../core/engine.js";
import { icon } from "../core/icons.js";
import { spoken } from "../core/params.js";
import { firstFrom, models } from "../deck/model.js";
import { sound } from "../widgets/choice.js";
import { fader } from "../widgets/fader.js";
import { popup } from "../widgets/popup.js";
import { remainingControls } from "./generic.js";
import { progress } from "./render.js";

const DRUMS = /** @type {const} */ (["kick", "snare"]);
const FLASH_SECONDS = 0.18;

/** @param {string} address @param {"kick" | "snare"} drum @param {boolean} rendered */
function column(address, drum, rendered) {
  const glow = div("glow");
  const slider = fader(`${address}.${drum}`, { label: drum });
  if (rendered) {
    onFrame(glow, () => {
      const deck = models.get(address.split(".")[0]);
      const hit = deck?.status?.speed ? deck.marks[drum][firstFrom(deck.marks[drum], deck.position) - 1] : undefined;
      glow.style.opacity =
        deck && hit !== undefined ? `${Math.max(0, 1 - (deck.position - hit) / FLASH_SECONDS)}` : "0";
    });
  } else {
    watchDisplay(glow, address, ({ flash }) => (glow.style.opacity = `${flash?.[drum] ?? 0}`));
  }
  return div(`drum ${drum}`, glow, slider, sound(`${address}.${drum}_sample`));
}

/** @param {Record<string, any> | null | undefined} counts */
const tally = (counts) => DRUMS.map((drum) => (counts?.[drum] ? `${counts[drum]} ${drum}s` : `no ${drum}`)).join(" · ");

/** @param {string} address */
function deckState(address) {
  return progress(address, ({ state, report }) =>
    state === "ready" ? tally(report) : state === "rendering" && "Analysing",
  );
}

/** @param {string} address */
function liveState(address) {
  const words = span("words");
  watchDisplay(words, address, ({ state, hits }) =>
    setText(words, state === "ready" ? tally(hits) : spoken(state ?? "")),
  );
  return div("progress", words);
}

/** @param {string} address @param {Effect} effect */
export function drumsPanel(address, effect) {
  /** @param {string} name */
  const placed = (name) => DRUMS.some((drum) => name === drum || name === `${drum}_sample`);
  const options = popup(
    icon("tune"),
    `${spoken(address)} options`,
    () => remainingControls(address, effect, placed),
    "quiet",
  );
  return div(
    "face drums",
    div("row", ...DRUMS.map((drum) => column(address, drum, effect.renders))),
    div("row foot", effect.renders ? deckState(address) : liveState(address), options),
  );
}
