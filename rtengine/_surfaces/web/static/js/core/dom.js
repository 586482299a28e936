// @ts-check
/** Making elements. Text only ever goes in as text, so no title or file name can become markup. */

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * An element with classes, attributes and children. An attribute that is a function is an event listener.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} [classes]
 * @param {Record<string, string | number | boolean | undefined | ((event: any) => unknown)>} [attributes]
 * @param {...Child} children
 */
export function h(tag, classes = "", attributes = {}, ...children) {
  const element = document.createElement(tag);
  if (classes) element.className = classes;
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== undefined && value !== false) element.setAttribute(name, value === true ? "" : String(value));
  }
  return fill(element, ...children);
}

/** @param {string} classes @param {...Child} children */
export const div = (classes, ...children) => h("div", classes, {}, ...children);

/** @param {string} classes @param {...Child} children */
export const span = (classes, ...children) => h("span", classes, {}, ...children);

/**
 * Replace an element's children.
 * @template {Element} E
 * @param {E} element
 * @param {...Child} children
 */
export function fill(element, ...children) {
  element.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));
  return element;
}

/**
 * Change text only if it differs, which spares the browser a layout.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @param {string} tag @param {Record<string, string | number>} attributes @param {...Element} children */
export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/**
 * Give an element, and all in it, a channel's colour.
 * @template {HTMLElement} E
 * @param {E} element
 * @param {string} channel
 */
export function tinted(element, channel) {
  element.dataset.channel = channel;
  return element;
}
