// @ts-check
/** The music browser. Its cursor is the server's, so a controller's browse knob moves it too. */

import { div, fill, h, setText, span } from "../core/dom.js";
import { command, get, status } from "../core/engine.js";
import { icon } from "../core/icons.js";
import { clamp } from "../core/params.js";
import { view } from "../core/view.js";
import { action } from "../widgets/buttons.js";
import { breadcrumbs, musicRow } from "./rows.js";

const TYPING_MS = 120;
const AHEAD_PIXELS = 400;

export function musicBrowser() {
  let place = { folder: "", search: "" };
  let [cursor, total, turns, typing, choosing] = [0, 0, 0, 0, 0];
  /** @type {object | null} The place whose next rows are on their way. */
  let fetching = null;
  const field = h("input", "field", {
    id: "search",
    type: "search",
    placeholder: "Search",
    "aria-label": "Search the music",
    autocomplete: "off",
  });
  const [path, count, purpose, note] = [
    h("nav", "path", { "aria-label": "Folder" }),
    span("hint count"),
    div("purpose"),
    span("hint note"),
  ];
  const list = h("div", "list", { role: "list", "aria-label": "Music" });
  const bar = div("bar", div("search", icon("search"), field), path, purpose, count);
  const element = h("section", "browser panel", { "aria-label": "Music browser" }, bar, list, note);

  /**
   * Fetch the rows from `offset` on.
   * @param {number} offset
   */
  async function fetchRows(offset) {
    const asked = (fetching = place);
    list.ariaBusy = String(offset === 0);
    const page = await get(`music?${new URLSearchParams({ ...asked, offset: `${offset}` })}`);
    if (asked !== place) return;
    fetching = list.ariaBusy = null;
    if (!page) return;
    const rows = page.entries.map((/** @type {MusicEntry} */ entry, /** @type {number} */ at) =>
      musicRow(
        entry,
        Boolean(place.search),
        () => choose(offset + at),
        () => go(entry.id, ""),
      ),
    );
    if (offset) list.append(...rows);
    else fill(list, ...rows).scrollTop = 0;
    total = page.total;
    fill(path, ...breadcrumbs(place.search ? "" : place.folder, page.folders, (folder) => go(folder, "")));
    setText(count, `${total} ${total === 1 ? "item" : "items"}`);
    setText(
      note,
      total
        ? ""
        : !page.folders.length
          ? "No music folder. Start rtengine with --music FOLDER."
          : place.search
            ? "Nothing matches."
            : "No music in this folder.",
    );
    showCursor(cursor >= offset);
  }

  function fetchMore() {
    if (!fetching && list.childElementCount < total) fetchRows(list.childElementCount);
  }

  /** @param {boolean} scroll */
  function showCursor(scroll) {
    list.querySelector("[aria-current]")?.removeAttribute("aria-current");
    const row = list.children[cursor];
    if (!row) return fetchMore();
    row.setAttribute("aria-current", "true");
    if (scroll) row.scrollIntoView({ block: "nearest" });
  }

  /** @param {number} index */
  async function choose(index) {
    cursor = index;
    showCursor(true);
    choosing++;
    await command("select", { ...place, index });
    choosing--;
  }

  /** @param {string} folder @param {string} search */
  function go(folder, search) {
    place = { folder, search: search.trim() };
    if (field.value !== search) field.value = search;
    fetchRows(0);
    choose(0);
  }

  field.addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(() => go(place.folder, field.value), TYPING_MS);
  });
  list.addEventListener(
    "scroll",
    () => list.scrollTop + list.clientHeight + AHEAD_PIXELS > list.scrollHeight && fetchMore(),
  );
  element.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (list.ariaBusy === "true" && (step || event.key === "Enter")) return event.preventDefault(); // the rows are old
    if (step) choose(clamp(cursor + step, 0, Math.max(0, total - 1)));
    else if (event.key === "Escape") field.blur();
    else if (event.key !== "Enter" || event.target !== field) return;
    event.preventDefault();
    if (event.key === "Enter" || (step && event.target !== field))
      list.children[cursor]?.querySelector("button")?.focus();
  });

  status.watch(element, "browser", ({ folder, search, index, turns: turned }) => {
    if (choosing) return;
    if (turned > turns) view.publish("lower", "music");
    [cursor, turns] = [index, turned];
    if (folder === place.folder && search === place.search) return showCursor(true);
    place = { folder, search };
    if (document.activeElement !== field) field.value = search;
    if (view.latest.get("lower") === "music") fetchRows(0);
  });
  view.watch(element, "lower", (lower) => (lower === "music" ? fetchRows(0) : view.publish("sound", null)));
  view.watch(element, "sound", (sound) => {
    element.classList.toggle("picking", Boolean(sound));
    fill(
      purpose,
      sound && `Choose a sound for ${sound.purpose}`,
      sound && action("Cancel", () => view.publish("lower", "racks")),
    );
  });
  return element;
}
