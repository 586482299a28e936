// @ts-check
/** The icons, as strokes on a 16 by 16 grid. */

import { svg } from "./dom.js";

const PATHS = {
  play: "M2 3.5v9l6.5-4.5zM11.5 3.5v9M14.5 3.5v9",
  headphones: "M2.5 10V8a5.5 5.5 0 0 1 11 0v2M2.5 9.5h2v4h-2zM11.5 9.5h2v4h-2z",
  power: "M8 2v6M4.5 4.3a5.2 5.2 0 1 0 7 0",
  more: "M3 8h.3M7.85 8h.3M12.7 8h.3",
  plus: "M8 3v10M3 8h10",
  close: "M4 4l8 8M12 4l-8 8",
  back: "M8 4L4 8l4 4M13 4L9 8l4 4",
  forward: "M8 4l4 4-4 4M3 4l4 4-4 4",
  folder: "M2 4h4l1.5 1.5H14V13H2z",
  note: "M6.5 12V3.5l6-1V11M6.5 12a1.5 1.5 0 1 1 0-.1M12.5 11a1.5 1.5 0 1 1 0-.1",
  search: "M7 2.5a4.5 4.5 0 1 0 .01 0M10.5 10.5L14 14",
  tune: "M2 5h7M13 5h1M2 11h1M7 11h7M11 3v4M5 9v4",
  expand: "M2.5 6V2.5H6M10 2.5h3.5V6M13.5 10v3.5H10M6 13.5H2.5V10",
};

/** @param {keyof typeof PATHS} name */
export function icon(name) {
  return svg(
    "svg",
    { class: `icon icon-${name}`, viewBox: "0 0 16 16", "aria-hidden": "true" },
    svg("path", { d: PATHS[name] }),
  );
}
