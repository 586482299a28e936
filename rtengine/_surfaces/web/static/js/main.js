// @ts-check
/** Puts the page together, and again whenever the engine's channels change. */

import { div, fill, h } from "./core/dom.js";
import { channels, connect, deckNames, numberAt, status, values } from "./core/engine.js";
import { openMusic, view } from "./core/view.js";
import { deck } from "./deck/deck.js";
import { DeckModel } from "./deck/model.js";
import { waveform } from "./deck/waveform.js";
import { mixer } from "./mixer/mixer.js";
import { rackPane } from "./rack/rack.js";
import { musicBrowser } from "./shell/browser.js";
import { header } from "./shell/header.js";
import { messages } from "./shell/notices.js";
import { listenForShortcuts } from "./shell/shortcuts.js";

const [waves, booth, racks] = [div("waves"), div("booth"), div("racks")];
const sentry = h("div", "", { hidden: true });
const browser = musicBrowser();
let arranged = "";
let deckCount = 0;

/** Decks alternate left and right, and the strips stand as on a club mixer: C A | B D. */
function arrange() {
  const decks = deckNames().slice(0, view.latest.get("decks") === 2 ? 2 : undefined);
  const inputs = channels().flatMap(({ kind, name }) => (kind === "input" ? [name] : []));
  const arrangement = JSON.stringify([decks, inputs]);
  if (arrangement === arranged) return;
  arranged = arrangement;
  const owner = h("div", "", { hidden: true }); // the models last for as long as it is in the page
  const models = decks.map((name) => new DeckModel(owner, name));
  /** @template T @param {T[]} all @param {number} side */
  const onSide = (all, side) => all.filter((_, index) => index % 2 === side);
  const [left, right] = [0, 1].map((side) => div(`decks side-${side}`, ...onSide(models, side).map(deck)));
  const strips = [...decks, ...inputs];
  fill(waves, owner, ...models.map(waveform));
  fill(booth, left, mixer(onSide(strips, 0).reverse(), onSide(strips, 1)), right);
  document.body.classList.toggle("four", decks.length > 2);
}

/**
 * A deck that can be heard is never out of sight.
 * @param {string} name
 */
function showWhilePlaying(name) {
  const owner = div("");
  const check = () => numberAt(`${name}.play`) && view.latest.get("decks") === 2 && view.publish("decks", 4);
  values.watch(owner, `${name}.play`, check);
  return owner;
}

document.body.append(header(), h("main", "", {}, waves, booth, racks, browser, sentry), messages());
status.watch(booth, "channels", (/** @type {Channel[]} */ all) => {
  if (deckNames().length > deckCount || !deckCount) view.publish("decks", deckNames().length > 2 ? 4 : 2);
  deckCount = deckNames().length;
  arrange();
  fill(sentry, ...deckNames().slice(2).map(showWhilePlaying));
  if (racks.childElementCount) return;
  racks.append(rackPane(all[0].name), rackPane(all[1].kind === "send" ? "master" : all[1].name));
  if (deckCount && deckNames().every((name) => !numberAt(`${name}.duration`))) openMusic();
});
view.watch(booth, "decks", arrange);
view.watch(booth, "lower", (lower) => ([racks.hidden, browser.hidden] = [lower !== "racks", lower !== "music"]));
history.replaceState(null, "", location.pathname); // the token is in a cookie by now, and need not be on show
listenForShortcuts();
connect();
