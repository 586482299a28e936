// @ts-check
/**
 * The WebSocket. It reconnects by itself. What is sent while it is down is dropped: a late "play" is worse than none.
 */

const RETRY_MS = 500;
const SILENT_CHECKS = 5; // the server sends a frame at least once a second

export class Connection {
  /** @type {WebSocket | null} */
  #socket = null;
  /** @type {Map<number, (reply: Reply) => void>} */
  #waiting = new Map();
  #lastId = 0;
  #silence = 0;
  #onFrame;
  #onLost;

  /** @param {(frame: Frame) => void} onFrame @param {() => void} onLost */
  constructor(onFrame, onLost) {
    this.#onFrame = onFrame;
    this.#onLost = onLost;
    // A wireless link can die without closing.
    setInterval(() => this.#socket && ++this.#silence > SILENT_CHECKS && this.#drop(), 1000);
  }

  open() {
    const socket = (this.#socket = new WebSocket(`ws://${location.host}/api/socket`));
    this.#silence = 0;
    socket.onclose = () => this.#drop();
    socket.onmessage = (event) => {
      /** @type {Frame} */
      const frame = JSON.parse(event.data);
      this.#silence = 0;
      this.#onFrame(frame);
      for (const reply of frame.replies ?? []) {
        this.#waiting.get(reply.id)?.(reply);
        this.#waiting.delete(reply.id);
      }
    };
  }

  #drop() {
    if (!this.#socket) return;
    this.#socket.onclose = this.#socket.onmessage = null;
    this.#socket.close();
    this.#socket = null;
    for (const [id, resolve] of this.#waiting) resolve({ id, error: "" });
    this.#waiting.clear();
    this.#onLost();
    setTimeout(() => this.open(), RETRY_MS);
  }

  /**
   * The reply's error is "" if the link failed.
   * @param {object} command
   * @returns {Promise<Reply>}
   */
  ask(command) {
    const id = ++this.#lastId;
    if (this.#socket?.readyState !== WebSocket.OPEN) return Promise.resolve({ id, error: "" });
    this.#socket.send(JSON.stringify({ ...command, id }));
    return new Promise((resolve) => this.#waiting.set(id, resolve));
  }
}
