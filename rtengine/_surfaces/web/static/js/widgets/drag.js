// @ts-check
/** Following one pointer on an element. Each element follows its own, so several fingers work at once. */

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
  element.addEventListener("pointerdown", (event) => {
    if (last || event.button !== 0) return;
    last = event;
    element.setPointerCapture(event.pointerId);
    element.classList.add("held");
    start?.(event);
  });
  element.addEventListener("pointermove", (event) => {
    if (event.pointerId !== last?.pointerId) return;
    move?.(event, last);
    last = event;
  });
  /** @param {PointerEvent} event */
  const finish = (event) => {
    if (event.pointerId !== last?.pointerId) return;
    last = null;
    element.classList.remove("held");
    end?.(event);
  };
  for (const name of /** @type {const} */ (["pointerup", "pointercancel", "lostpointercapture"])) {
    element.addEventListener(name, finish);
  }
  element.addEventListener("contextmenu", (event) => last && event.preventDefault()); // a long touch is a hold
}
