// @ts-check
/** The whole track at a glance, to seek in. */

import { canvas, theme } from "../core/canvas.js";
import { h } from "../core/dom.js";
import { set, status } from "../core/engine.js";
import { clamp, clockTime, spoken } from "../core/params.js";
import { drag } from "../widgets/drag.js";
import { bandsImage, paintCues } from "./paint.js";

/** @type {Record<string, number>} */
const KEY_SECONDS = {
  ArrowLeft: -1,
  ArrowRight: 1,
  ArrowDown: -1,
  ArrowUp: 1,
  PageDown: -15,
  PageUp: 15,
  Home: -Infinity,
};

/** @param {import("./model.js").DeckModel} deck */
export function overview(deck) {
  const address = `${deck.name}.position`;
  /** @type {{of: Uint8Array, width: number, image: HTMLCanvasElement} | null} */
  let drawn = null;

  /** @type {import("../core/canvas.js").Painter} */
  function paint(context, width, height) {
    if (!deck.status?.track || !deck.seconds) return;
    /** @param {number} seconds */
    const x = (seconds) => (seconds / deck.seconds) * width;
    const bands = deck.waveform;
    if (bands?.length) {
      if (drawn?.of !== bands || drawn.width !== width) {
        const [across, down] = [width, height].map((size) => Math.ceil(size * devicePixelRatio));
        drawn = { of: bands, width, image: bandsImage(bands, 0, bands.length / 3, across, down) };
      }
      context.drawImage(drawn.image, 0, 2, width, height - 4);
    }
    context.fillStyle = theme("played");
    context.fillRect(0, 0, x(deck.position), height);
    paintCues(context, deck.status, x, height);
    context.fillStyle = theme("text");
    context.fillRect(x(deck.position) - 1, 0, 2, height);
  }

  const scene = () => [
    Math.round((2000 * deck.position) / (deck.seconds || 1)),
    deck.seconds,
    deck.waveform,
    deck.cues,
  ];
  const attributes = {
    role: "slider",
    tabindex: 0,
    "aria-label": spoken(address),
    "aria-valuemin": 0,
    "aria-valuenow": 0,
  };
  const element = h("div", "overview", attributes, canvas("", paint, scene));
  status.watch(element, `deck:${deck.name}`, ({ position = 0 }) => {
    if (element.ariaValueText === clockTime(position) && element.ariaValueMax === String(deck.seconds)) return;
    Object.assign(element, { ariaValueNow: position, ariaValueMax: deck.seconds, ariaValueText: clockTime(position) });
  });

  /** @param {number} seconds */
  const seek = (seconds) => deck.seconds && set(address, clamp(seconds, 0, deck.seconds));
  /** @param {PointerEvent} event */
  function seekTo(event) {
    const box = element.getBoundingClientRect();
    seek(((event.clientX - box.left) / box.width) * deck.seconds);
  }
  drag(element, { start: seekTo, move: (event, last) => event.clientX !== last.clientX && seekTo(event) });
  element.addEventListener("keydown", (event) => {
    if (!(event.key in KEY_SECONDS)) return;
    event.preventDefault();
    seek(deck.position + KEY_SECONDS[event.key]);
  });
  return element;
}
