// @ts-check
/** What belongs to this page alone, and not to the engine: which view is open, and how far it is zoomed. */

import { Topics } from "./topics.js";

/**
 * @type {Topics<any>} Keys: "lower" ("racks" or "music"), "decks" (2 or 4), "zoom" (pixels a second), "learn",
 * "sound".
 */
export const view = new Topics();

view.publish("lower", "racks");
view.publish("zoom", 160);

/** @param {number} factor */
export function zoomBy(factor) {
  view.publish("zoom", Math.min(640, Math.max(40, view.latest.get("zoom") * factor)));
}

/**
 * Open the browser to load a track, or to choose a sound.
 * @param {{purpose: string, use: (track: string) => unknown} | null} [sound]
 */
export function openMusic(sound = null) {
  view.publish("sound", sound);
  view.publish("lower", "music");
}
