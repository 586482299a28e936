// @ts-check
/** The scrolling waveform. Its scale follows the deck's rate, so the beats of decks in sync stand above each other. */

import { canvas, theme } from "../core/canvas.js";
import { div, span, tinted } from "../core/dom.js";
import { view, zoomBy } from "../core/view.js";
import { drag, notches } from "../widgets/drag.js";
import { SECONDS_PER_TURN, touchPlatter, turnPlatter } from "./jog.js";
import { COLUMNS_PER_SECOND, firstFrom } from "./model.js";
import { bandsImage, paintCues } from "./paint.js";

const TILE_SECONDS = 4;
const MAX_TILES = 32;
const MARGIN = 7; // above and below the bands, for the hits

/** @param {import("./model.js").DeckModel} deck */
export function waveform(deck) {
  /** @type {Map<number, HTMLCanvasElement>} The bands are drawn once, and then only moved. */
  const tiles = new Map();
  /** @type {unknown[]} */
  let tiled = [];
  const pixelsPerSecond = () => view.latest.get("zoom") / Math.max(0.25, Math.abs(deck.status?.rate ?? 1));

  /** @param {Uint8Array} bands @param {number} index @param {number} height */
  function tile(bands, index, height) {
    const width = Math.round(TILE_SECONDS * view.latest.get("zoom") * devicePixelRatio);
    const wanted = [bands, width, height];
    if (tiles.size > MAX_TILES || wanted.some((part, at) => part !== tiled[at])) tiles.clear();
    tiled = wanted;
    const columns = TILE_SECONDS * COLUMNS_PER_SECOND;
    const image =
      tiles.get(index) ?? bandsImage(bands, index * columns, columns, width, Math.round(height * devicePixelRatio));
    tiles.set(index, image);
    return image;
  }

  /** @type {import("../core/canvas.js").Painter} */
  function paint(context, width, height) {
    if (!deck.status?.track) return;
    const scale = pixelsPerSecond();
    const [start, end] = [deck.position - width / 2 / scale, deck.position + width / 2 / scale];
    /** @param {number} seconds */
    const x = (seconds) => (seconds - start) * scale;
    /** @param {number} seconds */
    const snapped = (seconds) => Math.round(x(seconds) * devicePixelRatio) / devicePixelRatio;
    /** @param {number[]} times @param {string} colour @param {(x: number) => void} draw */
    function mark(times, colour, draw) {
      context.fillStyle = theme(colour);
      for (let index = firstFrom(times, start); times[index] < end; index++) draw(snapped(times[index]));
    }

    mark(deck.marks.beats, "grid", (at) => context.fillRect(at, 0, 1, height));
    const last = Math.min(end, deck.seconds) / TILE_SECONDS;
    for (let index = Math.max(0, Math.floor(start / TILE_SECONDS)); deck.waveform && index < last; index++) {
      const [left, right] = [snapped(index * TILE_SECONDS), snapped((index + 1) * TILE_SECONDS)];
      context.drawImage(
        tile(deck.waveform, index, height - 2 * MARGIN),
        left,
        MARGIN,
        right - left,
        height - 2 * MARGIN,
      );
    }
    mark(deck.marks.snare, "snare", (at) => context.fillRect(at, 1, 7, 3));
    mark(deck.marks.kick, "kick", (at) => context.fillRect(at, height - 4, 7, 3));
    paintCues(context, deck.status, x, height);
    context.fillStyle = theme("dim");
    if (deck.status.slip_position !== null) context.fillRect(x(deck.status.slip_position) - 1, 0, 2, height);
  }

  const scene = () => [
    deck.position,
    pixelsPerSecond(),
    deck.waveform,
    deck.marks,
    deck.cues,
    deck.status?.slip_position,
  ];
  const element = tinted(div("wave", canvas("", paint, scene), div("needle"), span("badge", deck.name)), deck.name);
  drag(element, {
    start: () => touchPlatter(deck.name, true),
    move: (event, last) =>
      turnPlatter(deck.name, (last.clientX - event.clientX) / pixelsPerSecond() / SECONDS_PER_TURN),
    end: () => touchPlatter(deck.name, false),
  });
  element.addEventListener("wheel", (event) => zoomBy(2 ** (-notches(event.deltaY, event) / 4)), { passive: true });
  return element;
}
