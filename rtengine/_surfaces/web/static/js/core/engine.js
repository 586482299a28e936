// @ts-check
/** The page's copy of the engine's state, and the ways to change it. */

import { Connection } from "./connection.js";
import { Topics } from "./topics.js";

const MAX_IN_FLIGHT = 6; // moves of one control; further ones are merged until the server answers

/** @type {Topics<Value>} Controls, by address. */
export const values = new Topics();
/** @type {Topics<any>} The server's status, by key, and the page's own "channels" and "online". */
export const status = new Topics();
/** @type {Topics<Display>} */
const displays = new Topics();
/** @type {Topics<Omit<Notice, "number">>} Under the key "notice". */
export const notices = new Topics();

/** @type {Map<string, Declaration>} */
const declarations = new Map();
/** @type {Map<string, Value>} What the server last said. A control in hand shows the hand's value instead. */
const confirmed = new Map();
/** @type {Map<string, {inFlight: number, next?: Value}>} */
const moving = new Map();
let watched = "";
let lastNoticeTime = 0;

const connection = new Connection(receive, () => {
  watched = "";
  status.publish("online", false);
});

/** @param {Frame} frame */
function receive(frame) {
  if (frame.layout) declare(frame.layout.channels);
  for (const [address, value] of Object.entries(frame.values ?? {})) {
    confirmed.set(address, value);
    if (!moving.has(address)) values.publish(address, value);
  }
  if (frame.layout) {
    for (const key of status.latest.keys()) if (key.includes(":") && !frame.status?.[key]) status.latest.delete(key);
    status.publish("channels", frame.layout.channels);
    status.publish("online", true);
  }
  for (const [key, value] of Object.entries(frame.status ?? {})) status.publish(key, value);
  for (const [address, changed] of Object.entries(frame.displays ?? {})) {
    const unpacked = Object.entries(changed).map(([key, value]) => [key, unpack(value)]);
    displays.publish(address, { ...displays.latest.get(address), ...Object.fromEntries(unpacked) });
  }
  for (const notice of frame.notices ?? []) {
    if (notice.time > lastNoticeTime || !frame.layout) notices.publish("notice", notice); // once, across reconnections
    lastNoticeTime = Math.max(lastNoticeTime, notice.time);
  }
  askForDisplays();
}

/** @param {Channel[]} channels */
function declare(channels) {
  for (const { name, controls, effects } of channels) {
    for (const [control, declaration] of Object.entries(controls)) declarations.set(`${name}.${control}`, declaration);
    for (const { id, controls } of effects) {
      for (const [control, declaration] of Object.entries(controls))
        declarations.set(`${name}.${id}.${control}`, declaration);
    }
  }
}

/** @param {any} value */
function unpack(value) {
  if (typeof value?.float32 !== "string") return value;
  const text = atob(value.float32);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new Float32Array(bytes.buffer);
}

/** Only what is on show costs the server anything. */
function askForDisplays() {
  const effects = document.hidden ? [] : displays.wanted();
  if (effects.join() !== watched) connection.ask({ do: "watch", effects });
  watched = effects.join();
}

export const connect = () => connection.open();

/** @param {Node} owner @param {string} effect @param {(display: Display) => void} listener */
export const watchDisplay = (owner, effect, listener) => displays.watch(owner, effect, listener);

/** @returns {Channel[]} */
export const channels = () => status.latest.get("channels") ?? [];

export const deckNames = () => channels().flatMap(({ kind, name }) => (kind === "deck" ? [name] : []));

/** @param {string} address */
export function declarationOf(address) {
  const declaration = declarations.get(address);
  if (!declaration) throw new Error(`no control ${address}`);
  return declaration;
}

/** @param {string} address */
export const numberAt = (address) => Number(values.latest.get(address));

/** @param {Notice["level"]} level @param {string} text */
export const tell = (level, text) => notices.publish("notice", { level, text, time: Date.now() / 1000 });

/**
 * Send a command, and show its error if it has one.
 * @param {string} name
 * @param {object} [parameters]
 */
export async function command(name, parameters = {}) {
  const { result, error } = await connection.ask({ do: name, ...parameters });
  if (error) tell("error", error);
  return { ok: error === undefined, result };
}

/**
 * Set a control. A number shows at once, and the server's word stands when it answers.
 * @param {string} address
 * @param {Value} value
 */
export async function set(address, value) {
  const { kind } = declarationOf(address);
  const move = moving.get(address) ?? { inFlight: 0 };
  moving.set(address, move);
  if (typeof value === "number" && kind !== "delta" && kind !== "button") values.publish(address, value);
  if (move.inFlight >= MAX_IN_FLIGHT && (kind === "slider" || kind === "delta")) {
    move.next = kind === "delta" ? Number(move.next ?? 0) + Number(value) : value;
    return;
  }
  move.inFlight++;
  await command("set", { values: { [address]: value } });
  move.inFlight--;
  const { next } = move;
  if (next !== undefined) {
    move.next = undefined;
    set(address, next);
  } else if (!move.inFlight) {
    moving.delete(address);
    values.publish(address, confirmed.get(address) ?? value);
  }
}

/**
 * GET from the API; null, with the error shown, if that fails.
 * @param {string} path
 * @returns {Promise<any>}
 */
export async function get(path) {
  try {
    const response = await fetch(`api/${path}`);
    const body = await response.json();
    if (response.ok) return body;
    tell("error", body.error);
  } catch {
    // The banner already says that the engine is out of reach.
  }
  return null;
}
