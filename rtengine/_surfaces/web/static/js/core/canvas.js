// @ts-check
/** Canvases that follow their element's size, and one animation loop for all of them. */

import { h } from "./dom.js";
import { Topics } from "./topics.js";

/** @typedef {(context: CanvasRenderingContext2D, width: number, height: number) => void} Painter */

/** @type {Topics<number>} */
const ticks = new Topics();

/** @param {number} now */
function tick(now) {
  requestAnimationFrame(tick);
  ticks.publish("frame", now);
}
requestAnimationFrame(tick);

/**
 * Call `listener` with the time in ms, at the display's rate.
 * @param {Node} owner
 * @param {(now: number) => void} listener
 */
export const onFrame = (owner, listener) => ticks.watch(owner, "frame", listener);

/**
 * A canvas that `paint` draws on, in CSS pixels, whenever `scene` returns anything other than last time.
 * @param {string} classes
 * @param {Painter} paint
 * @param {() => unknown[]} scene
 */
export function canvas(classes, paint, scene) {
  const element = h("canvas", classes, { "aria-hidden": "true" });
  const context = /** @type {CanvasRenderingContext2D} */ (element.getContext("2d"));
  let [width, height] = [0, 0];
  /** @type {unknown[]} */
  let shown = [];
  new ResizeObserver(([entry]) => ({ width, height } = entry.contentRect)).observe(element);
  onFrame(element, () => {
    if (!width || !height) return;
    const scale = devicePixelRatio;
    const wanted = [width, height, scale, ...scene()];
    if (wanted.every((part, index) => part === shown[index])) return;
    if (wanted.slice(0, 3).some((part, index) => part !== shown[index])) {
      element.width = Math.round(width * scale);
      element.height = Math.round(height * scale);
    }
    shown = wanted;
    context.setTransform(scale, 0, 0, scale, 0, 0);
    context.clearRect(0, 0, width, height);
    context.font = `600 10px ${theme("font")}`;
    paint(context, width, height);
  });
  return element;
}

/** @type {Map<string, string>} */
const themed = new Map();

/**
 * A custom property of base.css, so that canvases and styles share one palette.
 * @param {string} name
 */
export function theme(name) {
  const value = themed.get(name) ?? getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
  themed.set(name, value);
  return value;
}

/** @param {string} channel */
export const channelColour = (channel) => theme(`deck-${channel}`) || theme("neutral");
