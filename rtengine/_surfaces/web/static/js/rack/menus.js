// @ts-check
/** A rack's two menus: effects to add, and presets. */

import { div, h, span } from "../core/dom.js";
import { command, deckNames, get, tell } from "../core/engine.js";
import { icon } from "../core/icons.js";
import { openMusic } from "../core/view.js";
import { guarded } from "../widgets/buttons.js";
import { menuItem, popup } from "../widgets/popup.js";

/**
 * @typedef {{use: string, name: string, group: string, help: string, needs_deck: boolean, needs_sound: boolean}}
 * Offered
 */

/** @param {() => string} channel @param {(address: string) => void} added */
export function addMenu(channel, added) {
  /** @param {() => void} close */
  async function build(close) {
    /** @type {Offered[]} */
    const all = (await get("effects")) ?? [];
    const offered = all.filter(({ needs_deck }) => !needs_deck || deckNames().includes(channel()));
    /** @param {Offered} effect */
    function item({ use, name, help, needs_sound }) {
      async function add(sound = "") {
        button.ariaBusy = "true";
        const { ok, result } = await command("add_effect", { channel: channel(), use, sound });
        button.ariaBusy = null;
        if (ok) added(String(result));
      }
      const choose = () => (needs_sound ? openMusic({ purpose: name, use: add }) : add());
      return Object.assign(menuItem(name.replaceAll("_", " "), close, choose), { title: help });
    }
    return [...new Set(offered.map(({ group }) => group))].flatMap((group) => [
      span("label", group),
      div("catalogue", ...offered.filter((effect) => effect.group === group).map(item)),
    ]);
  }
  const button = popup(span("with-icon", icon("plus"), "Add"), "Add an effect", build);
  return button;
}

/** @param {() => string} channel */
export function presetMenu(channel) {
  /** @param {() => void} close */
  async function build(close) {
    /** @type {string[]} */
    const names = (await get("presets")) ?? [];
    const field = h("input", "field", { "aria-label": "Preset name", placeholder: "Name", maxlength: 60 });
    const taken = () => names.some((name) => name.toLowerCase() === field.value.trim().toLowerCase());
    const save = guarded("Save", "Replace?", taken, async (replace) => {
      if (!(await command("save_preset", { channel: channel(), name: field.value, replace })).ok) return;
      tell("info", `Saved the preset "${field.value.trim()}".`);
      close();
    });
    field.addEventListener("keydown", ({ key, repeat }) => key === "Enter" && !repeat && save.click());
    /** @param {string} name */
    const item = (name) => menuItem(name, close, () => command("load_preset", { channel: channel(), name }));
    return [
      names.length > 0 && span("label", "Load in place of this rack"),
      ...names.map(item),
      span("label", "Save this rack"),
      div("row", field, save),
    ];
  }
  return popup("Presets", "Presets", build);
}
