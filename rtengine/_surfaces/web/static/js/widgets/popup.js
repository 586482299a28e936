// @ts-check
/** A button that opens a small panel. The panel is made as it opens, and the rest of the page stays playable. */

import { fill, h } from "../core/dom.js";
import { clamp } from "../core/params.js";
import { action } from "./buttons.js";

/** @typedef {import("../core/dom.js").Child} Child */

const MARGIN = 6;

/** @param {Child} content @param {string} name @param {(close: () => void) => Child[] | Promise<Child[]>} build */
export function popup(content, name, build, classes = "") {
  const panel = h("div", "popup", { popover: "auto", role: "dialog", "aria-label": name });
  const button = action(content, () => button.after(panel), { name, classes });
  button.ariaHasPopup = "dialog";
  button.popoverTargetElement = panel;

  function place() {
    const from = button.getBoundingClientRect();
    const { offsetWidth: width, offsetHeight: height } = panel;
    const below = from.bottom + MARGIN + height < innerHeight;
    panel.style.left = `${clamp(from.right - width, MARGIN, innerWidth - width - MARGIN)}px`;
    panel.style.top = `${below ? from.bottom + MARGIN : Math.max(MARGIN, from.top - MARGIN - height)}px`;
  }

  new ResizeObserver(place).observe(panel);
  panel.addEventListener("toggle", async () => {
    const children = panel.matches(":popover-open") ? await build(() => panel.hidePopover()) : [];
    fill(panel, ...children);
  });
  return button;
}

/**
 * A line of a menu, which closes it.
 * @param {string} label
 * @param {() => void} close
 * @param {() => unknown} act
 */
export function menuItem(label, close, act) {
  function choose() {
    close();
    act();
  }
  return action(label, choose, { classes: "item" });
}
