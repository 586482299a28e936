// @ts-check
/** One pane of effects: the rack of a chosen channel, left to right as the sound goes. What does not fit is folded. */

import { div, fill, h, span, tinted } from "../core/dom.js";
import { channels, status } from "../core/engine.js";
import { spoken } from "../core/params.js";
import { panelOf } from "../panels/panels.js";
import { action } from "../widgets/buttons.js";
import { addMenu, presetMenu } from "./menus.js";
import { unit } from "./unit.js";

const FOLDED_WIDTH = 40; // with the gap

/** @param {string} first The channel to show at the start. */
export function rackPane(first) {
  let shown = first;
  /** @type {string[]} Addresses, the last opened first. */
  let opened = [];
  /** @type {Set<string>} */
  const folded = new Set();
  /** @type {Map<string, HTMLElement>} Units are kept across edits, so that none is pulled from under a finger. */
  let units = new Map();
  const tabs = h("div", "tabs", { role: "group", "aria-label": "Rack to show" });
  const chain = div("chain");
  const empty = span("hint", "No effects here. Add one, or load a preset.");
  const bar = div(
    "bar",
    tabs,
    presetMenu(() => shown),
    addMenu(
      () => shown,
      (address) => setOpen(address, true),
    ),
  );
  const element = h("section", "rack panel", {}, bar, chain);

  /** @param {string} address @param {boolean} open */
  function setOpen(address, open) {
    opened = [...(open ? [address] : []), ...opened.filter((other) => other !== address)];
    folded[open ? "delete" : "add"](address);
    const focused = chain.contains(document.activeElement);
    showUnits();
    const name = chain.querySelector(`[data-effect="${CSS.escape(address)}"] .name`);
    if (focused && name instanceof HTMLElement) name.focus();
  }

  /**
   * The effects that get a panel: as many as fit, by the user's choice and then in their order.
   * @param {Effect[]} effects
   */
  function fitting(effects) {
    /** @param {Effect} effect */
    const rank = ({ id }) => [...opened, `${shown}.${id}`].indexOf(`${shown}.${id}`);
    let room = chain.clientWidth - FOLDED_WIDTH * effects.length;
    const wanted = effects.filter(({ id }) => !folded.has(`${shown}.${id}`));
    return wanted
      .sort((a, b) => rank(a) - rank(b))
      .filter((effect, index) => {
        const needed = panelOf(effect).width - FOLDED_WIDTH;
        if (index && needed > room) return false;
        room -= needed;
        return true;
      });
  }

  function showUnits() {
    const effects = channels().find(({ name }) => name === shown)?.effects ?? [];
    const open = fitting(effects);
    const before = units;
    units = new Map(
      effects.map((effect) => {
        const key = JSON.stringify([shown, open.includes(effect), effect]);
        return [key, before.get(key) ?? unit(shown, effect, open.includes(effect), setOpen)];
      }),
    );
    const wanted = units.size ? [...units.values()] : [empty];
    for (const child of [...chain.children]) if (!wanted.some((kept) => kept === child)) child.remove();
    wanted.forEach(
      (child, index) => chain.children[index] === child || chain.insertBefore(child, chain.children[index]),
    );
  }

  /** @param {string} name */
  function choose(name) {
    shown = name;
    tinted(element, name).ariaLabel = `Rack ${spoken(name)}`;
    for (const tab of tabs.querySelectorAll("button")) tab.ariaPressed = String(tab.dataset.channel === name);
    showUnits();
  }

  status.watch(element, "channels", (/** @type {Channel[]} */ all) => {
    const names = all.map(({ name }) => name);
    if (names.join() !== tabs.dataset.names) {
      tabs.dataset.names = names.join();
      fill(
        tabs,
        ...names.map((name) =>
          tinted(
            action(name, () => choose(name), { classes: "tab" }),
            name,
          ),
        ),
      );
    }
    choose(names.includes(shown) ? shown : names[0]);
  });
  new ResizeObserver(() => chain.clientWidth && requestAnimationFrame(showUnits)).observe(chain);
  return element;
}
