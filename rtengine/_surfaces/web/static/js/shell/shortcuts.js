// @ts-check
/** Keys for the transport. They go by their place on the keyboard, whatever its language. */

import { h } from "../core/dom.js";
import { deckNames, numberAt, set } from "../core/engine.js";
import { clamp } from "../core/params.js";
import { openMusic, view } from "../core/view.js";
import { NUDGE_TURNS, turnPlatter } from "../deck/jog.js";
import { setLearning } from "./learn.js";

const CROSSFADER_STEP = 0.1;

/**
 * @typedef {(deck: string, repeat: boolean) => (() => unknown) | unknown} DeckAction It may return what the key's
 * release does.
 */

/** @param {string} control @returns {DeckAction} */
const flip = (control) => (deck, repeat) => repeat || set(`${deck}.${control}`, numberAt(`${deck}.${control}`) ? 0 : 1);

/** @param {string} control @returns {DeckAction} */
const hold = (control) => (deck, repeat) => {
  if (repeat) return;
  set(`${deck}.${control}`, 1);
  return () => set(`${deck}.${control}`, 0);
};

/**
 * @type {[string, string, string, DeckAction[]][]} What, the left deck's keys, the right deck's, and an action for
 * each key.
 */
const DECK_KEYS = [
  ["Cue", "Q", "U", [hold("cue")]],
  ["Play or pause", "W", "I", [flip("play")]],
  ["Sync", "E", "O", [flip("sync")]],
  ["Loop", "R", "P", [flip("loop")]],
  ["Nudge back, forward", "AS", "JK", [-1, 1].map((way) => (deck) => turnPlatter(deck, way * NUDGE_TURNS))],
  ["Headphones", "D", "L", [flip("headphones")]],
  ["Hot cues 1 to 4", "1234", "7890", [1, 2, 3, 4].map((n) => hold(`hotcue.${n}`))],
];

/** @param {number} way */
const crossfade = (way) =>
  set(
    "master.crossfader",
    clamp(Math.round(numberAt("master.crossfader") / CROSSFADER_STEP + way) * CROSSFADER_STEP, -1, 1),
  );

function searchMusic() {
  openMusic();
  document.getElementById("search")?.focus();
}

/** @type {[string, string, (() => unknown)[]][]} */
const OTHER_KEYS = [
  ["Crossfader left, right", "GH", [() => crossfade(-1), () => crossfade(1)]],
  ["Search the music", "F", [searchMusic]],
  [
    "Effects or music",
    "V",
    [() => (view.latest.get("lower") === "music" ? view.publish("lower", "racks") : openMusic())],
  ],
  ["MIDI learn", "M", [() => setLearning(!view.latest.get("learn"))]],
];

/** @type {Map<string, () => unknown>} By the key's code. */
const releases = new Map();

/** @param {KeyboardEvent} event */
function press(event) {
  if (event.key === "Escape") setLearning(false);
  if (event.target instanceof HTMLInputElement || event.ctrlKey || event.metaKey || event.altKey) return;
  const key = /^(?:Key|Digit)(.)$/.exec(event.code)?.[1];
  if (!key) return;
  for (const [, left, right, actions] of DECK_KEYS) {
    [left, right].forEach((keys, side) => {
      const deck = deckNames()[side + (event.shiftKey ? 2 : 0)];
      if (!keys.includes(key) || !deck) return;
      event.preventDefault();
      const release = actions[keys.indexOf(key)](deck, event.repeat);
      if (typeof release === "function") releases.set(event.code, () => release());
    });
  }
  for (const [, keys, actions] of OTHER_KEYS) {
    if (!keys.includes(key)) continue;
    event.preventDefault();
    if (keys.length > 1 || !event.repeat) actions[keys.indexOf(key)]();
  }
}

/** @param {string} code */
function release(code) {
  releases.get(code)?.();
  releases.delete(code);
}

export function listenForShortcuts() {
  addEventListener("keydown", press);
  addEventListener("keyup", (event) => release(event.code));
  addEventListener("blur", () => [...releases.keys()].forEach(release));
}

export function shortcutTable() {
  /** @param {string} keys */
  const caps = (keys) => h("td", "", {}, ...[...keys].map((key) => h("kbd", "", {}, key)));
  /** @param {string} what @param {...string} keys */
  const row = (what, ...keys) => h("tr", "", {}, h("th", "", { scope: "row" }, what), ...keys.map(caps));
  return h(
    "table",
    "shortcuts",
    {},
    h(
      "caption",
      "hint",
      {},
      "With Shift, the third and fourth decks. On a fader: Shift is fine, a double-click resets, Enter types a value.",
    ),
    h("tr", "label", {}, ...["", "Left deck", "Right deck"].map((text) => h("th", "", { scope: "col" }, text))),
    ...DECK_KEYS.map(([what, left, right]) => row(what, left, right)),
    ...OTHER_KEYS.map(([what, keys]) => row(what, keys)),
  );
}
