// @ts-check
/** What the drawings of one deck share: its status, its track's waveform and marks, and a smooth position. */

import { onFrame } from "../core/canvas.js";
import { status } from "../core/engine.js";
import { clamp } from "../core/params.js";

export const COLUMNS_PER_SECOND = 100;
const JUMP_SECONDS = 0.12; // a report that is further off than this is a jump, and not jitter
const PULL = 0.15; // of the remaining error, for each report
const RETRY_MS = 1000;
const COAST_SECONDS = 0.5; // how far the position runs on with no report

/** @type {Map<string, DeckModel>} By the deck's name. */
export const models = new Map();

export class DeckModel {
  /** @type {DeckStatus | null} */
  status = null;
  /** @type {Uint8Array | null} Low, mid and high for each column. */
  waveform = null;
  /** @type {{beats: number[], kick: number[], snare: number[]}} */
  marks = { beats: [], kick: [], snare: [] };
  /** In seconds, at the frame that is being drawn. */
  position = 0;
  /** Changes with the cues and the loop. */
  cues = "";
  #anchor = { position: 0, time: 0, speed: 0 };
  #fetched = { waveform: "", marks: "" };

  /** @param {Node} owner @param {string} name */
  constructor(owner, name) {
    this.name = name;
    models.set(name, this);
    status.watch(owner, `deck:${name}`, (report) => this.#follow(report));
    onFrame(owner, (now) => (this.position = this.#positionAt(now)));
  }

  get seconds() {
    return this.status?.track?.seconds ?? 0;
  }

  /** @param {number} now */
  #positionAt(now) {
    const { position, time, speed } = this.#anchor;
    const ahead = position + speed * clamp((now - time) / 1000, -COAST_SECONDS, COAST_SECONDS);
    const loop = this.status?.loop;
    if (!loop?.on || position < loop.start || position > loop.end) return ahead;
    const length = loop.end - loop.start;
    return ahead - length * Math.floor((ahead - loop.start) / length);
  }

  /** @param {DeckStatus} report */
  #follow(report) {
    if (report.position === undefined) return;
    const time = performance.now();
    const expected = this.#positionAt(time);
    const reach = report.loop?.on ? Math.min(JUMP_SECONDS, (report.loop.end - report.loop.start) / 4) : JUMP_SECONDS;
    const steady = report.speed !== 0 && Math.abs(report.position - expected) < reach;
    const position = steady ? expected + PULL * (report.position - expected) : report.position;
    this.#anchor = { position, time, speed: report.speed };
    this.status = report;
    this.cues = JSON.stringify([report.cue, report.hotcues, report.loop, report.track?.id]);
    this.#fetchTrack();
  }

  #fetchTrack() {
    const track = this.status?.track;
    const waveform = track?.analysed ? track.id : "";
    if (waveform !== this.#fetched.waveform) this.waveform = null;
    if (!track || !this.#fetched.marks.startsWith(track.id)) this.marks = { beats: [], kick: [], snare: [] };
    this.#fetch("waveform", waveform, async (response) => new Uint8Array(await response.arrayBuffer()));
    this.#fetch("marks", track ? track.id + track.marks : "", (response) => response.json());
  }

  /** @param {"waveform" | "marks"} part @param {string} version @param {(response: Response) => Promise<any>} read */
  async #fetch(part, version, read) {
    if (version === this.#fetched[part]) return;
    this.#fetched[part] = version;
    if (!version) return;
    const content = await fetch(`api/decks/${encodeURIComponent(this.name)}/${part}`)
      .then((response) => (response.ok ? read(response) : null))
      .catch(() => null);
    if (version !== this.#fetched[part]) return;
    if (content) this[part] = content;
    else setTimeout(() => this.#fetchAgain(part), RETRY_MS);
  }

  /** A deck that stands still sends no report, so none can be waited for. @param {"waveform" | "marks"} part */
  #fetchAgain(part) {
    this.#fetched[part] = "";
    if (models.get(this.name) === this) this.#fetchTrack();
  }
}

/**
 * The index of the first of the sorted `times` that is not before `time`.
 * @param {number[]} times
 * @param {number} time
 */
export function firstFrom(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}
