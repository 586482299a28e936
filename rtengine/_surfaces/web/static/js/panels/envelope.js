// @ts-check
/** `envelope_eq`: the spectrum and its two envelopes, before and after, each band over its own pair of faders. */

import { canvas, theme } from "../core/canvas.js";
import { div, fill } from "../core/dom.js";
import { command, deckNames, status, watchDisplay } from "../core/engine.js";
import { OFF_DB, signed, spoken } from "../core/params.js";
import { action } from "../widgets/buttons.js";
import { fader } from "../widgets/fader.js";
import { knob } from "../widgets/knob.js";
import { remainingControls } from "./generic.js";
import { key, Plot } from "./plot.js";
import { Spectrogram } from "./spectrogram.js";

const BANDS = [1, 2, 3, 4, 5, 6];
const PARTS = ["tonal", "noise"];

/** @param {Plot} plot @param {Display} frame */
function paintFrame(plot, frame) {
  const [tonal, noise] = PARTS.map(theme);
  plot.grid(frame.edges_hz);
  plot.area(frame.spectrum, theme("dim"), 0.14);
  plot.area(frame.top_after, tonal, 0.14, frame.bottom_after);
  plot.area(frame.bottom_after, noise, 0.14);
  plot.line(frame.spectrum_after, theme("text"), { width: 1, alpha: 0.45 });
  plot.line(frame.top, tonal, { width: 1, alpha: 0.7, dashed: true });
  plot.line(frame.bottom, noise, { width: 1, alpha: 0.7, dashed: true });
  plot.line(frame.top_after, tonal);
  plot.line(frame.bottom_after, noise);
  plot.labels(frame.edges_hz);
}

/**
 * A button for each other deck, which makes this one sound like it.
 * @param {string} address
 */
function transfer(address) {
  const element = div("row transfer");
  const own = address.split(".")[0];
  status.watch(element, "channels", () => {
    const others = deckNames().includes(own) ? deckNames().filter((name) => name !== own) : [];
    const buttons = others.map((deck) => {
      const label = others.length > 1 ? `≈ ${deck}` : `Match ${deck}`;
      const name = `Match ${spoken(deck)}: take the balance of its track`;
      return action(label, () => command("match", { effect: address, deck }), { classes: "small", name });
    });
    fill(element, ...buttons);
  });
  return element;
}

/** @param {string} address @param {Effect} effect */
export function envelopePanel(address, effect) {
  const history = new Spectrogram(address);
  /** @type {import("../core/canvas.js").Painter} */
  function paint(context, width, height) {
    const frame = history.shown;
    if (frame)
      paintFrame(new Plot(context, width, height, frame.hz, [frame.hz[0], ...frame.edges_hz, frame.hz.at(-1)]), frame);
  }
  const legend = div("legend", key("tonal", "top"), key("noise", "bottom"), key("before", "before"));
  const spectrum = div(
    "screen spectrum",
    canvas("", paint, () => [history.shown]),
    legend,
  );
  /** @param {number} db */
  const format = (db) => (db <= OFF_DB ? "off" : signed(db, Math.abs(db) < 9.95 && db % 1 ? 1 : 0));
  const bands = BANDS.flatMap((band) =>
    PARTS.map((part) => div(part, fader(`${address}.${part}_${band}`, { format }))),
  );
  const side = div(
    "side",
    div("row", ...PARTS.map((part) => div(part, knob(`${address}.${part}`, part)))),
    div("row options", ...remainingControls(address, effect, (name) => /^(tonal|noise)(_\d)?$/.test(name))),
    effect.matches && transfer(address),
  );
  const element = div(
    "face envelope",
    div("history", history.element, history.freeze),
    spectrum,
    side,
    div("bands", ...bands),
  );
  watchDisplay(element, address, (display) => history.add(display));
  return element;
}
