// @ts-check
/** What an effect that is rendered ahead of time shows: how far it is, what it won, and an A/B switch. */

import { div, h, setText, span } from "../core/dom.js";
import { command, set, status, values } from "../core/engine.js";
import { spoken } from "../core/params.js";
import { action } from "../widgets/buttons.js";

/** @type {Record<string, string>} */
const WORDS = { idle: "Nothing to do", waiting: "Queued", ready: "Ready", failed: "Failed", cancelled: "Cancelled" };

/** @param {string} address @param {(status: EffectStatus) => string | false} [ownWords] In place of the usual ones. */
export function progress(address, ownWords = () => false) {
  const words = span("words");
  const bar = h("progress", "", { max: 1, "aria-label": `${spoken(address)} progress` });
  const cancel = action("Cancel", () => command("cancel_render", { effect: address }), { classes: "small" });
  const retry = action("Retry", () => command("retry_render", { effect: address }), { classes: "small" });
  const element = div("progress", words, cancel, retry, bar);
  status.watch(element, `effect:${address}`, (/** @type {EffectStatus} */ now) => {
    const { state = "idle", progress = 0 } = now;
    setText(words, ownWords(now) || (WORDS[state] ?? `Rendering ${Math.round(100 * progress)}%`));
    element.dataset.state = state;
    bar.value = state === "ready" ? 1 : state === "rendering" ? progress : 0;
    cancel.hidden = state !== "waiting" && state !== "rendering";
    retry.hidden = state !== "failed" && state !== "cancelled";
  });
  return element;
}

/** @param {string} address */
export function comparison(address) {
  const bypass = `${address}.bypass`;
  const sides = ["B · Effect", "A · Original"].map((label, value) => {
    const button = action(label, () => set(bypass, value));
    button.dataset.address = bypass;
    values.watch(button, bypass, (now) => (button.ariaPressed = String(now === value)));
    return button;
  });
  const headroom = span("figure");
  const won = div("stat won", headroom, span("label", "headroom won"));
  status.watch(won, `effect:${address}`, (/** @type {EffectStatus} */ { state, report }) => {
    won.hidden = state !== "ready" || typeof report?.headroom_db !== "number";
    if (!won.hidden) setText(headroom, `${report?.headroom_db.toFixed(1)} dB`);
  });
  won.hidden ||= !headroom.textContent;
  return div(
    "comparison",
    won,
    h("div", "segments", { role: "group", "aria-label": `${spoken(address)} A/B` }, ...sides.reverse()),
  );
}
