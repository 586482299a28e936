// @ts-check
/** The frame round an effect: its switch, name and mix, and the means to move and remove it. */

import { div, h, setText, span } from "../core/dom.js";
import { command, status, values } from "../core/engine.js";
import { icon } from "../core/icons.js";
import { spoken } from "../core/params.js";
import { panelOf } from "../panels/panels.js";
import { toggle } from "../widgets/buttons.js";
import { drag } from "../widgets/drag.js";
import { knob } from "../widgets/knob.js";
import { menuItem, popup } from "../widgets/popup.js";

const DRAG_PIXELS = 8;

/**
 * Let `element` be dragged along its rack by `handle`. A press that goes nowhere is a `click`.
 * @param {HTMLElement} element
 * @param {HTMLElement} handle
 * @param {(index: number) => void} moveTo
 * @param {() => void} click
 */
function draggable(element, handle, moveTo, click) {
  let [from, dragged] = [0, false];
  drag(handle, {
    start: (event) => ([from, dragged] = [event.clientX, false]),
    move(event) {
      dragged ||= Math.abs(event.clientX - from) > DRAG_PIXELS;
      element.classList.toggle("dragged", dragged);
      if (dragged) element.style.translate = `${event.clientX - from}px`;
    },
    end(event) {
      element.classList.remove("dragged");
      element.style.translate = "";
      if (!dragged || event.type !== "pointerup") return;
      const others = [...(element.parentElement?.children ?? [])].filter((other) => other !== element);
      const boxes = others.map((other) => other.getBoundingClientRect());
      moveTo(boxes.filter(({ left, width }) => left + width / 2 < event.clientX).length);
    },
  });
  handle.addEventListener("click", (event) => (!dragged || event.detail === 0) && click());
}

/**
 * @param {string} channel
 * @param {Effect} effect
 * @param {boolean} open
 * @param {(address: string, open: boolean) => void} setOpen
 */
export function unit(channel, effect, open, setOpen) {
  const address = `${channel}.${effect.id}`;
  const panel = panelOf(effect);
  const attributes = { role: "group", "aria-label": spoken(address), "data-effect": address };
  const element = h("div", `unit ${open ? "open" : "folded"}`, attributes);
  const name = h(
    "button",
    "name",
    { type: "button", title: effect.help, "aria-expanded": `${open}` },
    effect.id.replaceAll("_", " "),
  );
  const trouble = span("trouble");

  /** @param {number} index */
  const moveTo = (index) => command("move_effect", { effect: address, index });
  const place = () => [...(element.parentElement?.children ?? [])].indexOf(element);
  /** @param {() => void} close */
  function menu(close) {
    /** @param {string} label @param {() => unknown} act */
    const item = (label, act) => menuItem(label, close, act);
    return [
      item("Move earlier", () => moveTo(place() - 1)),
      item("Move later", () => moveTo(place() + 1)),
      item("Remove", () => command("remove_effect", { effect: address })),
    ];
  }

  const power = toggle(`${address}.bypass`, icon("power"), {
    classes: "power",
    inverted: true,
    name: `${spoken(address)} on`,
  });
  const more = popup(icon("more"), `Move or remove ${spoken(address)}`, menu, "quiet");
  element.append(div("head", power, name, open && knob(`${address}.mix`, "Mix"), more));
  if (open) {
    element.append(trouble, panel.build(address, effect));
    element.style.flex = `${panel.grows ? 1 : 0} 1 ${panel.width - 4}px`;
  }
  draggable(element, name, moveTo, () => setOpen(address, !open));
  values.watch(element, `${address}.bypass`, (bypass) => element.classList.toggle("bypassed", Boolean(bypass)));
  status.watch(element, `effect:${address}`, (/** @type {EffectStatus} */ { state, error }) => {
    element.dataset.state = state;
    setText(trouble, error || (state === "failed" ? "It failed, and is bypassed." : ""));
  });
  return element;
}
