// @ts-check
/** Which panel an effect gets. Any effect can have the generic one; the built-in effects have their own. */

import { drumsPanel } from "./drums.js";
import { envelopePanel } from "./envelope.js";
import { genericPanel, genericWidth } from "./generic.js";
import { smartMixPanel } from "./smartmix.js";

/** @typedef {{width: number, grows: boolean, build: (address: string, effect: Effect) => HTMLElement}} Panel */

/** @type {Map<string, Panel & {needs: string}>} `needs` tells a built-in effect from a script that took its name. */
const OWN = new Map([
  ["envelope_eq", { width: 420, grows: true, build: envelopePanel, needs: "noise_6" }],
  ["drums", { width: 184, grows: false, build: drumsPanel, needs: "snare_sample" }],
  ["smart_mix", { width: 320, grows: true, build: smartMixPanel, needs: "sidechain" }],
]);

/** @param {Effect} effect @returns {Panel} */
export function panelOf(effect) {
  const own = OWN.get(effect.name);
  return own && own.needs in effect.controls ? own : { width: genericWidth(effect), grows: false, build: genericPanel };
}
