// @ts-check
/** Subscriptions that last for as long as their element is in the page, so that nobody has to end them. */

const SWEEP_MS = 1000;

/** @template T */
export class Topics {
  /** @type {Map<string, T>} */
  latest = new Map();
  /** @type {Map<string, Set<{owner: Node, listener: (value: T) => void}>>} */
  #listeners = new Map();

  constructor() {
    setInterval(() => this.wanted(), SWEEP_MS);
  }

  /**
   * Call `listener` now, if there is a value, and on each change.
   * @param {Node} owner
   * @param {string} key
   * @param {(value: T) => void} listener
   */
  watch(owner, key, listener) {
    this.#listeners.set(key, (this.#listeners.get(key) ?? new Set()).add({ owner, listener }));
    const value = this.latest.get(key);
    if (value !== undefined) listener(value);
  }

  /** @param {string} key @param {T} value */
  publish(key, value) {
    this.latest.set(key, value);
    for (const { owner, listener } of [...(this.#listeners.get(key) ?? [])]) {
      try {
        if (owner.isConnected) listener(value);
      } catch (error) {
        reportError(error); // one broken panel must not freeze the rest
      }
    }
  }

  /** Drop the listeners whose element has gone, and return the keys that still have one. */
  wanted() {
    for (const [key, listeners] of this.#listeners) {
      for (const entry of listeners) if (!entry.owner.isConnected) listeners.delete(entry);
      if (!listeners.size) this.#listeners.delete(key);
    }
    return [...this.#listeners.keys()];
  }
}
