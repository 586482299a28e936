// @ts-check
/** The top bar: the views, the engine's health, MIDI and the recorder. */

import { div, h, setText, span } from "../core/dom.js";
import { command, deckNames, numberAt, status, tell } from "../core/engine.js";
import { icon } from "../core/icons.js";
import { clockTime } from "../core/params.js";
import { openMusic, view, zoomBy } from "../core/view.js";
import { action, guarded } from "../widgets/buttons.js";
import { popup } from "../widgets/popup.js";
import { learnButton } from "./learn.js";
import { midiMenu } from "./midi.js";
import { noticeLog } from "./notices.js";
import { shortcutTable } from "./shortcuts.js";

const BUSY_LOAD = 0.7;

/**
 * @param {string} name
 * @param {string} key
 * @param {[unknown, string, () => unknown][]} options Value, label and what a press does.
 */
function segments(name, key, options) {
  const buttons = options.map(([value, label, choose]) => {
    const button = action(label, choose);
    view.watch(button, key, (now) => (button.ariaPressed = String(now === value)));
    return button;
  });
  return h("div", "segments", { role: "group", "aria-label": name }, ...buttons);
}

/** @param {number} count */
async function showDecks(count) {
  const playing = deckNames().find((name, index) => index >= count && numberAt(`${name}.play`));
  if (playing && count === 2) return tell("warning", `Deck ${playing} is playing; pause it before you hide it.`);
  view.publish("decks", count);
  for (const deck of "abcd") {
    if (deckNames().length < count && !deckNames().includes(deck)) await command("add_deck", { deck });
  }
}

function health() {
  const [format, load, xruns, bar] = [span("format"), span("value"), span("value"), div("amount")];
  const [loadStat, xrunStat] = [
    div("pair", span("label", "Load"), div("trough", bar), load),
    div("pair", span("label", "Xruns"), xruns),
  ];
  const element = h("div", "health", { role: "group", "aria-label": "Engine" }, format, loadStat, xrunStat);
  status.watch(element, "engine", (engine) => {
    setText(format, `${engine.samplerate / 1000} kHz · ${engine.blocksize}`);
    setText(load, `${Math.round(100 * engine.load)}%`);
    setText(xruns, `${engine.xruns}${engine.late_rack_blocks ? ` · ${engine.late_rack_blocks} late` : ""}`);
    bar.style.transform = `scaleX(${Math.min(1, engine.load)})`;
    loadStat.classList.toggle("bad", engine.load > BUSY_LOAD);
    xrunStat.classList.toggle("bad", engine.xruns + engine.late_rack_blocks > 0);
  });
  return element;
}

function recorder() {
  const running = () => Boolean(status.latest.get("recording")) && !status.latest.get("recording").failed;
  const button = guarded("Rec", "Stop?", running, () => command("record", { on: !running() }), {
    classes: "record",
    name: "Record",
  });
  const time = span("value");
  status.watch(button, "recording", (take) => {
    button.ariaPressed = String(running());
    button.title = take?.file ?? "Record the master";
    setText(time, take ? (take.failed ? "failed" : clockTime(take.seconds)) : "");
  });
  return div("pair", time, button);
}

export function header() {
  const fullScreen = () =>
    document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen();
  return h(
    "header",
    "top",
    {},
    h("h1", "brand", {}, h("img", "", { src: "icon.svg", alt: "" }), "rtengine"),
    segments("Lower view", "lower", [
      ["racks", "Effects", () => view.publish("lower", "racks")],
      ["music", "Music", () => openMusic()],
    ]),
    segments("Decks", "decks", [
      [2, "2 decks", () => showDecks(2)],
      [4, "4 decks", () => showDecks(4)],
    ]),
    div(
      "segments zoom",
      action("−", () => zoomBy(Math.SQRT1_2), { name: "Zoom out" }),
      action("+", () => zoomBy(Math.SQRT2), { name: "Zoom in" }),
    ),
    health(),
    div("segments", midiMenu(), learnButton()),
    recorder(),
    popup("?", "Shortcuts and messages", () => [shortcutTable(), ...noticeLog()]),
    document.fullscreenEnabled && action(icon("expand"), fullScreen, { name: "Full screen" }),
  );
}
