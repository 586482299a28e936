// @ts-check
/** `smart_mix`: both channels' spectra, what is taken out of this one, and the dissonance before and after. */

import { canvas, channelColour, theme } from "../core/canvas.js";
import { div, setText, span } from "../core/dom.js";
import { values, watchDisplay } from "../core/engine.js";
import { remainingControls } from "./generic.js";
import { key, Plot } from "./plot.js";

const GRID_HZ = [100, 200, 500, 1000, 2000, 5000, 10000];
const SMOOTHING = 0.18; // of the dissonance, for each frame: it jumps too fast to read

/**
 * One of the two bars of dissonance.
 * @param {string} when
 */
function gauge(when) {
  const [bar, figure] = [div("amount"), span("readout")];
  let value = 0;
  return {
    element: div(`gauge ${when}`, span("label", when), div("trough", bar), figure),
    /** @param {number} latest */
    follow: (latest) => (value += SMOOTHING * ((latest || 0) - value)),
    /** @param {number} full */
    show(full) {
      bar.style.transform = `scaleX(${Math.min(1, value / full)})`;
      setText(figure, value.toFixed(2));
    },
  };
}

/** @param {string} address @param {Effect} effect */
export function smartMixPanel(address, effect) {
  /** @type {Display | undefined} */
  let frame;
  let full = 0.05;
  const own = channelColour(address.split(".")[0]);

  /** @type {import("../core/canvas.js").Painter} */
  function paint(context, width, height) {
    if (!frame?.hz) return;
    const { hz, mask, side } = frame;
    const plot = new Plot(context, width, height, hz, [hz[0], hz.at(-1)]);
    const kept = /** @type {Float32Array} */ (frame.own).map((db, index) => db + mask[index]);
    plot.grid(GRID_HZ);
    plot.area(side, theme("neutral"), 0.13);
    plot.area(kept, own, 0.2);
    plot.area(frame.own, theme("removed"), 0.85, kept);
    plot.line(side, theme("neutral"), { width: 1, alpha: 0.8 });
    plot.line(kept, own);
    plot.labels(GRID_HZ.filter((frequency) => frequency < 0.9 * hz.at(-1)));
  }

  const [before, after] = [gauge("before"), gauge("after")];
  const legend = div("legend", key("own", "this"), key("other", "side-chain"), key("removed", "removed"));
  const resting = span("hint resting", "At rest. Turn depth up to give way.");
  values.watch(resting, `${address}.depth`, (depth) => (resting.hidden = depth !== 0));
  const element = div(
    "face smart-mix",
    div(
      "screen",
      canvas("", paint, () => [frame]),
      legend,
      resting,
    ),
    div(
      "row foot",
      ...remainingControls(address, effect),
      div("gauges", span("label", "Dissonance"), before.element, after.element),
    ),
  );
  watchDisplay(element, address, (display) => {
    frame = display;
    full = Math.max(
      0.05,
      0.998 * full,
      before.follow(display.dissonance_before),
      after.follow(display.dissonance_after),
    );
    for (const bar of [before, after]) bar.show(full);
  });
  return element;
}
