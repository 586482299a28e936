// @ts-check
/** The last seconds of an effect's spectrum. A click freezes it and picks the frame to inspect. */

import { canvas, theme } from "../core/canvas.js";
import { h, setText, span } from "../core/dom.js";
import { clamp, spoken } from "../core/params.js";
import { action } from "../widgets/buttons.js";
import { drag } from "../widgets/drag.js";
import { FLOOR_DB, TOP_DB } from "./plot.js";

const FRAMES = 120;
const HEAT = [
  [9, 10, 14],
  [22, 26, 72],
  [84, 38, 128],
  [196, 62, 104],
  [250, 150, 70],
  [255, 246, 200],
];

/** @param {number} db */
function heat(db) {
  const place = clamp((db - FLOOR_DB) / (TOP_DB - FLOOR_DB) || 0, 0, 0.999) * (HEAT.length - 1);
  const [from, to] = HEAT.slice(Math.floor(place));
  return [...from.map((part, index) => part + (to[index] - part) * (place % 1)), 255];
}

export class Spectrogram {
  /** @type {{display: Display, time: number}[]} Oldest first. */
  #frames = [];
  /** @type {number | null} While frozen, how many frames before the newest is the one to inspect. */
  #back = null;
  #ring = document.createElement("canvas");
  #written = 0;
  #age = span("age");

  /** @param {string} address */
  constructor(address) {
    const picture = canvas(
      "",
      (...given) => this.#paint(...given),
      () => [this.#written, this.#back],
    );
    const range = { "aria-valuemin": 1 - FRAMES, "aria-valuemax": 0, "aria-valuenow": 0 };
    const attributes = { role: "slider", tabindex: 0, "aria-label": `${spoken(address)} frame to inspect`, ...range };
    const element = (this.element = h("div", "screen spectrogram", attributes, picture, this.#age));
    this.freeze = action("Freeze", () => this.#inspect(this.#back === null ? 0 : null), { classes: "small" });
    this.freeze.ariaPressed = "false";
    /** @param {PointerEvent} event */
    const pick = ({ clientX }) =>
      this.#inspect(Math.floor(((element.getBoundingClientRect().right - clientX) / element.clientWidth) * FRAMES));
    drag(element, { start: pick, move: pick });
    element.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: 1, ArrowRight: -1, PageDown: 10, PageUp: -10 }[event.key];
      if (step) event.preventDefault();
      if (step || event.key === "Escape") this.#inspect(step ? (this.#back ?? 0) + step : null);
    });
  }

  /**
   * The frame that the spectrum should show.
   * @returns {Display | undefined}
   */
  get shown() {
    return this.#frames.at(-1 - (this.#back ?? 0))?.display;
  }

  /** @param {Display} display */
  add(display) {
    /** @type {Float32Array | undefined} */
    const levels = display.spectrum_after;
    if (this.#back !== null || !levels?.length) return;
    this.#frames = [...this.#frames.slice(1 - FRAMES), { display, time: performance.now() }];
    if (this.#ring.height !== levels.length || this.#ring.width !== FRAMES)
      Object.assign(this.#ring, { width: FRAMES, height: levels.length });
    const column = new ImageData(1, levels.length);
    levels.forEach((db, index) => column.data.set(heat(db), 4 * (levels.length - 1 - index)));
    this.#ring.getContext("2d")?.putImageData(column, this.#written++ % FRAMES, 0);
  }

  /** @param {number | null} back */
  #inspect(back) {
    const frames = this.#frames;
    this.#back = back === null || !frames.length ? null : clamp(back, 0, frames.length - 1);
    const seconds =
      this.#back === null ? 0 : (frames[frames.length - 1].time - frames[frames.length - 1 - this.#back].time) / 1000;
    setText(this.#age, this.#back === null ? "" : `−${seconds.toFixed(2)} s`);
    this.freeze.ariaPressed = String(this.#back !== null);
    Object.assign(this.element, { ariaValueNow: -(this.#back ?? 0), ariaValueText: this.#age.textContent || "live" });
  }

  /** @type {import("../core/canvas.js").Painter} */
  #paint(context, width, height) {
    const [oldest, ring] = [this.#written % FRAMES, this.#ring];
    const seam = Math.round((1 - oldest / FRAMES) * width);
    context.imageSmoothingEnabled = false; // or the newest column would bleed into the oldest
    context.drawImage(ring, oldest, 0, FRAMES - oldest, ring.height, 0, 0, seam, height);
    if (oldest) context.drawImage(ring, 0, 0, oldest, ring.height, seam, 0, width - seam, height);
    context.fillStyle = theme("text");
    if (this.#back !== null) context.fillRect((1 - (this.#back + 0.5) / FRAMES) * width - 0.75, 0, 1.5, height);
  }
}
