// @ts-check
/** Messages: passing ones that never take the focus, and a banner for what lasts. */

import { div, h, setText, span } from "../core/dom.js";
import { notices, status } from "../core/engine.js";
import { view } from "../core/view.js";
import { learnPrompt } from "./learn.js";

const SHOWN_MS = { info: 4000, warning: 8000, error: 10000 };
const MAX_SHOWN = 3;
const MAX_LOGGED = 20;

/** @type {Omit<Notice, "number">[]} */
const log = [];

/** The latest messages, for one that went by too fast. */
export function noticeLog() {
  const lines = log.map(({ time, text }) =>
    div("line", span("hint", new Date(1000 * time).toLocaleTimeString()), span("what", text)),
  );
  return lines.length ? [span("label", "Messages"), div("lines log", ...lines.reverse())] : [];
}

export function messages() {
  const banner = h("div", "notice banner", { role: "status" });
  const passing = h("div", "passing", { role: "log", "aria-label": "Messages" });
  const element = div("notices", banner, passing);

  function showBanner() {
    const lost = status.latest.get("online") === false;
    document.body.classList.toggle("offline", lost);
    setText(
      banner,
      lost ? "No connection to rtengine. Trying again; if it is running, the music plays on." : learnPrompt(),
    );
  }
  for (const key of ["online", "midi"]) status.watch(element, key, showBanner);
  view.watch(element, "learn", showBanner);

  notices.watch(element, "notice", (notice) => {
    log.splice(0, log.push(notice) - MAX_LOGGED);
    const toast = div(`notice ${notice.level}`, notice.text);
    for (const other of [...passing.children]) if (other.textContent === notice.text) other.remove();
    if (passing.childElementCount >= MAX_SHOWN) passing.firstElementChild?.remove();
    passing.append(toast);
    setTimeout(() => toast.remove(), SHOWN_MS[notice.level]);
  });
  return element;
}
