// @ts-check
/** Drawing levels against frequency. */

import { theme } from "../core/canvas.js";
import { span } from "../core/dom.js";

export const [FLOOR_DB, TOP_DB] = [-96, 0];

/** @param {number} hz */
export const hzText = (hz) => (hz >= 1000 ? `${Number((hz / 1000).toFixed(1))}k` : `${Math.round(hz)}`);

/**
 * A key to a line's colour, which panels.css gives by `kind`.
 * @param {string} kind
 * @param {string} text
 */
export const key = (kind, text) => span(`key ${kind}`, text);

export class Plot {
  /**
   * Frequency runs logarithmically between each two of `stops`, which stand evenly across the width.
   * @param {CanvasRenderingContext2D} context
   * @param {number} width
   * @param {number} height
   * @param {Float32Array} hz
   * @param {number[]} stops
   */
  constructor(context, width, height, hz, stops) {
    this.context = context;
    this.width = width;
    this.height = height;
    this.stops = stops;
    this.xs = Array.from(hz, (frequency) => this.x(frequency));
    context.lineJoin = "round";
  }

  /** @param {number} hz */
  x(hz) {
    const { stops } = this;
    const part = Math.max(
      0,
      stops.slice(0, -1).findLastIndex((stop) => stop <= hz),
    );
    const share = Math.log(hz / stops[part]) / Math.log(stops[part + 1] / stops[part]);
    return ((part + share) / (stops.length - 1)) * this.width;
  }

  /** @param {number} db */
  y = (db) => ((TOP_DB - Math.max(db, FLOOR_DB - 6)) / (TOP_DB - FLOOR_DB)) * this.height;

  /** @param {Iterable<number>} frequencies */
  grid(frequencies) {
    const { context, width, height } = this;
    context.fillStyle = theme("faint");
    for (let db = -24; db > FLOOR_DB; db -= 24) context.fillRect(0, Math.round(this.y(db)), width, 1);
    for (const hz of frequencies) context.fillRect(Math.round(this.x(hz)), 0, 1, height);
  }

  /** @param {Iterable<number>} frequencies */
  labels(frequencies) {
    this.context.fillStyle = theme("dim");
    this.context.textAlign = "center";
    for (const hz of frequencies) this.context.fillText(hzText(hz), this.x(hz), this.height - 4);
  }

  /** @param {ArrayLike<number>} levels */
  #trace(levels) {
    this.context.beginPath();
    this.xs.forEach((x, index) => this.context.lineTo(x, this.y(levels[index])));
  }

  /** @param {ArrayLike<number>} levels @param {string} colour */
  line(levels, colour, { width = 1.5, alpha = 1, dashed = false } = {}) {
    this.#trace(levels);
    Object.assign(this.context, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha });
    this.context.setLineDash(dashed ? [3, 3] : []);
    this.context.stroke();
    this.context.globalAlpha = 1;
  }

  /**
   * Fill from `levels` down to `below`, or to the floor.
   * @param {ArrayLike<number>} levels
   * @param {string} colour
   * @param {number} alpha
   * @param {ArrayLike<number>} [below]
   */
  area(levels, colour, alpha, below) {
    this.#trace(levels);
    for (let index = this.xs.length - 1; index >= 0; index--) {
      this.context.lineTo(this.xs[index], below ? this.y(below[index]) : this.height);
    }
    Object.assign(this.context, { fillStyle: colour, globalAlpha: alpha });
    this.context.fill();
    this.context.globalAlpha = 1;
  }
}
