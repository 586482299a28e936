// @ts-check
/** The parts of the music browser's list: a row for a folder or a track, and the path above them. */

import { div, fill, h, span, tinted } from "../core/dom.js";
import { command, deckNames, status } from "../core/engine.js";
import { icon } from "../core/icons.js";
import { spoken } from "../core/params.js";
import { view } from "../core/view.js";
import { action, guarded } from "../widgets/buttons.js";

/**
 * A part of an id as it reads. Bytes that are not UTF-8 stay as they are written.
 * @param {string} part
 */
function readable(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

/** @param {string} deck @param {MusicEntry} track */
function loadButton(deck, track) {
  const playing = () => Boolean(status.latest.get(`deck:${deck}`)?.playing);
  /** @param {boolean} force */
  async function load(force) {
    button.ariaBusy = "true";
    await command("load", { deck, track: track.id, force });
    button.ariaBusy = null;
  }
  const button = guarded(deck, "Playing. Replace?", playing, load, {
    classes: "load",
    name: `Load ${track.title} on ${spoken(deck)}`,
  });
  return tinted(button, deck);
}

/**
 * @param {MusicEntry} entry
 * @param {boolean} showFolder
 * @param {() => void} choose
 * @param {() => void} enter
 */
export function musicRow(entry, showFolder, choose, enter) {
  if (entry.kind === "folder") {
    const open = h("button", "open", { type: "button", click: enter }, icon("folder"), span("title", entry.name));
    return h("div", "entry folder", { role: "listitem" }, open);
  }
  function use() {
    view.latest.get("sound").use(entry.id);
    view.publish("lower", "racks");
  }
  const file = showFolder ? entry.id.split("/").slice(1).map(readable).join(" / ") : entry.name;
  const loads = div("row loads");
  status.watch(loads, "channels", () => {
    if (loads.childElementCount !== deckNames().length)
      fill(loads, ...deckNames().map((deck) => loadButton(deck, entry)));
  });
  return h(
    "div",
    "entry",
    { role: "listitem", click: choose },
    icon("note"),
    span("title", entry.title),
    span("artist", entry.artist),
    span("file", file),
    loads,
    action("Use", use, { classes: "use", name: `Use ${entry.title}` }),
  );
}

/** @param {string} folder @param {string[]} roots @param {(folder: string) => void} go */
export function breadcrumbs(folder, roots, go) {
  const parts = folder ? folder.split("/") : [];
  const steps = parts.map((part, depth) => [
    depth ? readable(part) : roots[Number(part)],
    parts.slice(0, depth + 1).join("/"),
  ]);
  const all = roots.length === 1 ? [[roots[0], ""], ...steps.slice(1)] : [["Music", ""], ...steps];
  return all.map(([name, id]) => action(name, () => go(id), { classes: "quiet crumb" }));
}
