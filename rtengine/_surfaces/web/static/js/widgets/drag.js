// @ts-check
/** Following one pointer on an element. Each element follows its own, so several fingers work at once. */

const ENDS = /** @type {const} */ (["pointerup", "pointercancel", "lostpointercapture"]);

/**
 * @param {HTMLElement} element
 * @param {object} handlers
 * @param {(event: PointerEvent) => void} [handlers.start]
 * @param {(event: PointerEvent, last: PointerEvent) => void} [handlers.move]
 * @param {(event: PointerEvent) => void} [handlers.end]
 */
export function drag(element, { start, move, end }) {
  /** @type {PointerEvent | null} */
  let last = null;
  /** @param {PointerEvent} event */
  const finish = (event) => {
    if (event.pointerId !== last?.pointerId) return;
    last = null;
    for (const name of ENDS) removeEventListener(name, finish, true);
    element.classList.remove("held");
    end?.(event);
  };
  element.addEventListener("pointerdown", (event) => {
    if (last || event.button !== 0) return;
    last = event;
    element.setPointerCapture(event.pointerId);
    // On the window: an element that leaves the page hears nothing more, and what it holds must still be let go.
    for (const name of ENDS) addEventListener(name, finish, true);
    element.classList.add("held");
    start?.(event);
  });
  element.addEventListener("pointermove", (event) => {
    if (event.pointerId !== last?.pointerId) return;
    move?.(event, last);
    last = event;
  });
  element.addEventListener("contextmenu", (event) => last && event.preventDefault()); // a long touch is a hold
}

/**
 * A wheel's move, from -1 to 1. A mouse's notch is 1; a trackpad sends many small parts of one.
 * @param {number} distance
 * @param {WheelEvent} event
 */
export const notches = (distance, { deltaMode }) => Math.max(-1, Math.min(1, deltaMode ? distance : distance / 100));
