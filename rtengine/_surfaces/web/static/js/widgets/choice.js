// @ts-check
/** Menus and fields: a choice, a side-chain, a replacement sound or free text. */

import { fill, h } from "../core/dom.js";
import { channels, declarationOf, set, status, values } from "../core/engine.js";
import { spoken } from "../core/params.js";
import { openMusic } from "../core/view.js";

const BROWSE = "/";

/** @param {string} address */
const attributesOf = (address) => ({ "aria-label": spoken(address), title: declarationOf(address).help });

/** @param {Value} value @param {string} text */
const option = (value, text) => h("option", "", { value }, text);

/** @param {string} address */
export function choice(address) {
  const options = declarationOf(address).choices.map((name, index) => option(index, name.replaceAll("_", " ")));
  const element = h("select", "select", { ...attributesOf(address), "data-address": address }, ...options);
  element.addEventListener("change", () => set(address, Number(element.value)));
  values.watch(element, address, (value) => (element.value = String(value)));
  return element;
}

/**
 * A menu of some of a slider's values, and of its present one.
 * @param {string} address
 * @param {number[]} stops
 * @param {(value: number) => string} format
 */
export function stops(address, stops, format) {
  const element = h("select", "select", { ...attributesOf(address), "data-address": address });
  element.addEventListener("change", () => set(address, Number(element.value)));
  values.watch(element, address, (value) => {
    const all = [...new Set([...stops, Number(value)])].sort((a, b) => a - b);
    fill(element, ...all.map((stop) => option(stop, format(stop)))).value = String(value);
  });
  return element;
}

/**
 * The channel that an effect listens to.
 * @param {string} address
 */
export function sidechain(address) {
  const element = h("select", "select", attributesOf(address));
  const own = address.split(".")[0];
  const show = () => (element.value = String(values.latest.get(address)).toLowerCase());
  element.addEventListener("change", () => set(address, element.value));
  status.watch(element, "channels", () => {
    const others = channels().filter(({ name, kind }) => name !== own && (kind === "deck" || kind === "input"));
    fill(element, option("", "partner"), ...others.map(({ name }) => option(name, spoken(name))));
    show();
  });
  values.watch(element, address, show);
  return element;
}

/**
 * One of an effect's own sounds, or a file from the music browser.
 * @param {string} address
 */
export function sound(address) {
  const element = h("select", "select", attributesOf(address));
  const { choices } = declarationOf(address);
  /** @param {Value | undefined} value */
  function show(value) {
    const text = String(value ?? "");
    const file = text && !choices.includes(text) && option(text, text.split(/[\\/]/).pop() ?? "");
    const builtIn = choices.map((name) => option(name, name));
    fill(element, option("", "original"), ...builtIn, file, option(BROWSE, "a file…")).value = text;
  }
  element.addEventListener("change", () => {
    if (element.value !== BROWSE) return set(address, element.value);
    show(values.latest.get(address));
    openMusic({ purpose: spoken(address), use: (track) => set(address, track) });
  });
  values.watch(element, address, show);
  return element;
}

/** @param {string} address */
export function textField(address) {
  const { choices } = declarationOf(address);
  const element = h("input", "field", { ...attributesOf(address), placeholder: choices.join(", ") });
  element.addEventListener("change", () => set(address, element.value));
  values.watch(element, address, (value) => (element.value = String(value)));
  return element;
}
