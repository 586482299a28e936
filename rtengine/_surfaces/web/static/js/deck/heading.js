// @ts-check
/** A deck's title, tempo and time left. */

import { div, h, setText, span } from "../core/dom.js";
import { status } from "../core/engine.js";
import { clockTime, spoken } from "../core/params.js";
import { openMusic } from "../core/view.js";

const ENDING_SECONDS = 30;

/** @type {Record<string, string>} */
const TEMPO_NOTES = { waiting: "analysing", "no beat": "no beat", failed: "no analysis" };

/** @param {string} name */
export function heading(name) {
  const [title, artist] = [span("title"), span("artist")];
  const [bpm, bpmNote, left, elapsed] = [span("figure"), span("label"), span("figure"), span("label")];
  const about = h("button", "about", { type: "button", title: `Load a track on ${spoken(name)}` }, title, artist);
  about.addEventListener("click", () => openMusic());
  const time = div("stat time", left, elapsed);
  const element = div("heading", span("badge", name), about, div("stat bpm", bpm, bpmNote), time);
  status.watch(element, `deck:${name}`, (/** @type {DeckStatus} */ deck) => {
    const { track } = deck;
    const remaining = track ? (track.seconds - deck.position) / (Math.abs(deck.rate) || 1) : 0;
    setText(title, track ? track.title : "No track");
    setText(artist, track ? track.artist : "Choose one from your music");
    setText(bpm, deck.bpm ? deck.bpm.toFixed(1) : "—");
    setText(bpmNote, (!deck.bpm && TEMPO_NOTES[deck.analysis]) || "BPM");
    setText(left, track ? `−${clockTime(Math.ceil(remaining))}` : "—");
    setText(elapsed, track ? `${clockTime(deck.position)} / ${clockTime(track.seconds)}` : "left");
    element.classList.toggle("empty", !track);
    time.classList.toggle("ending", deck.playing && remaining < ENDING_SECONDS);
  });
  return element;
}
