// @ts-check
/** What the scrolling waveform and the overview both draw: three bands, cues and the loop. */

import { theme } from "../core/canvas.js";

// Highs are much weaker than lows in most music, so their levels are lifted by a `power` below 1.
const BANDS = [
  { colour: "band-low", reach: 1, power: 1 },
  { colour: "band-mid", reach: 0.9, power: 0.8 },
  { colour: "band-high", reach: 0.7, power: 0.7 },
];

/**
 * Draw `count` columns from `first` on as an image. Where several fall on a pixel it shows between their mean and peak.
 * @param {Uint8Array} waveform
 * @param {number} first
 * @param {number} count
 * @param {number} width
 * @param {number} height
 */
export function bandsImage(waveform, first, count, width, height) {
  const image = Object.assign(document.createElement("canvas"), { width, height });
  const context = /** @type {CanvasRenderingContext2D} */ (image.getContext("2d"));
  const step = Math.max(1, count / width);
  const points = Math.ceil(count / step) + 1;
  const pixels = (step * width) / count;
  BANDS.forEach(({ colour, reach, power }, band) => {
    const heights = Array.from({ length: points }, (_, point) => {
      const start = first + Math.floor(point * step);
      let [peak, sum] = [0, 0];
      for (let column = start; column < start + step; column++) {
        const level = waveform[3 * column + band] ?? 0;
        [peak, sum] = [Math.max(peak, level), sum + level];
      }
      return (((peak + sum / Math.ceil(step)) / 510) ** power * reach * height) / 2;
    });
    context.beginPath();
    for (let point = 0; point < points; point++) context.lineTo(point * pixels, height / 2 - heights[point]);
    for (let point = points - 1; point >= 0; point--) context.lineTo(point * pixels, height / 2 + heights[point]);
    context.fillStyle = theme(colour);
    context.fill();
  });
  return image;
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {DeckStatus} deck
 * @param {(seconds: number) => number} x
 * @param {number} height
 */
export function paintCues(context, { loop, cue, hotcues }, x, height) {
  if (loop) {
    context.fillStyle = theme(loop.on ? "go" : "dim");
    context.globalAlpha = loop.on ? 0.26 : 0.12;
    context.fillRect(x(loop.start), 0, x(loop.end) - x(loop.start), height);
    context.globalAlpha = 1;
    for (const edge of [loop.start, loop.end]) context.fillRect(x(edge) - 0.5, 0, 1, height);
  }
  context.fillStyle = theme("cue");
  context.fillRect(x(cue) - 0.5, 0, 1, height);
  context.beginPath();
  context.moveTo(x(cue) - 5, height);
  context.lineTo(x(cue), height - 7);
  context.lineTo(x(cue) + 5, height);
  context.fill();
  context.textAlign = "center";
  hotcues.forEach((seconds, index) => {
    if (seconds === null) return;
    context.fillStyle = theme(`pad-${index + 1}`);
    context.fillRect(x(seconds) - 0.5, 0, 1, height);
    context.fillRect(x(seconds), 0, 12, 12);
    context.fillStyle = theme("ink");
    context.fillText(String(index + 1), x(seconds) + 6, 9.5);
  });
}
