// @ts-check
/** The jog wheel: its top scratches, and its rim nudges. */

import { onFrame } from "../core/canvas.js";
import { div, h, span } from "../core/dom.js";
import { declarationOf, set } from "../core/engine.js";
import { clamp, spoken } from "../core/params.js";
import { drag } from "../widgets/drag.js";

export const SECONDS_PER_TURN = 1.8;
export const NUDGE_TURNS = 0.02;
const RING_STEPS = 200;
const TOP_SHARE = 0.76; // of the radius; track.css draws the same

/** @param {string} deck @param {boolean} down */
export const touchPlatter = (deck, down) => set(`${deck}.scratch`, Number(down));

/** @param {string} deck @param {number} turns */
export function turnPlatter(deck, turns) {
  const { low, high } = declarationOf(`${deck}.jog`);
  if (turns) set(`${deck}.jog`, clamp(turns, low, high));
}

/** @param {import("./model.js").DeckModel} deck */
export function jog(deck) {
  const address = `${deck.name}.jog`;
  const [marker, ring] = [div("marker"), div("ring")];
  const attributes = {
    role: "slider",
    tabindex: 0,
    "aria-label": spoken(address),
    "aria-valuenow": 0,
    "data-address": address,
  };
  const element = h("div", "jog", attributes, ring, div("platter", marker, span("hub", deck.name)));
  element.title = "Turn the top to scratch, or the rim to nudge.";
  let scratching = false;
  let progress = "";

  /** @param {PointerEvent} event */
  function polar({ clientX, clientY }) {
    const { left, top, width } = element.getBoundingClientRect();
    const [x, y] = [(2 * (clientX - left)) / width - 1, (2 * (clientY - top)) / width - 1];
    return { turns: Math.atan2(y, x) / (2 * Math.PI), radius: Math.hypot(x, y) };
  }

  drag(element, {
    start(event) {
      scratching = polar(event).radius < TOP_SHARE;
      if (scratching) touchPlatter(deck.name, true);
    },
    move(event, last) {
      const turns = polar(event).turns - polar(last).turns;
      turnPlatter(deck.name, turns - Math.round(turns));
    },
    end: () => scratching && touchPlatter(deck.name, false),
  });
  element.addEventListener("keydown", (event) => {
    const direction = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1 }[event.key];
    if (!direction) return;
    event.preventDefault();
    turnPlatter(deck.name, direction * NUDGE_TURNS);
  });
  onFrame(element, () => {
    marker.style.transform = `rotate(${(deck.position / SECONDS_PER_TURN) % 1}turn)`;
    const now = String(Math.round((RING_STEPS * deck.position) / (deck.seconds || Infinity)) / RING_STEPS);
    if (now !== progress) ring.style.setProperty("--at", (progress = now));
  });
  return element;
}
