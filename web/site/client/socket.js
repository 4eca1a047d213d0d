// A WebSocket as the non-blocking stream of bytes that the C++ client expects.

import { release } from "./release.js";

/** Beyond this a write takes nothing, as with a full socket buffer. */
const MAX_UNSENT = 4 << 20;
/** For each longer message, Chromium's network process maps fresh memory. */
const MAX_MESSAGE = 48_000;
/** A WebSocket cannot hold its peer back. One that is this far ahead is cut off. */
const MAX_UNREAD = 1 << 30;
/** Chromium copies shared memory byte by byte, unless source and target lie alike in a word. */
const WORD = 8;

/**
 * The same bytes, moved back over some that have been read, so that they lie like `target`.
 * @param {Uint8Array<ArrayBuffer>} part
 * @param {Uint8Array} target
 */
function alignedWith(part, target) {
  const from = part.byteOffset;
  const to = from - ((from - target.byteOffset) & (WORD - 1));
  if (to < 0 || to === from) return part;
  const whole = new Uint8Array(part.buffer).copyWithin(to, from, from + part.length);
  return whole.subarray(to, to + part.length);
}

export class Socket {
  hasOpened = false;
  #socket;
  /** @type {Uint8Array<ArrayBuffer>[]} */
  #unread = [];
  #unreadBytes = 0;
  #outgoing = new Uint8Array(MAX_MESSAGE + WORD);
  #closed = false;
  /** @type {(() => void) | undefined} */
  #wake;

  /** @param {string} url */
  constructor(url) {
    this.#socket = new WebSocket(url);
    this.#socket.binaryType = "arraybuffer";
    this.#socket.onopen = () => {
      this.hasOpened = true;
      this.#wake?.();
    };
    this.#socket.onclose = () => this.close();
    this.#socket.onmessage = ({ data }) => {
      if (!(data instanceof ArrayBuffer) || this.#unreadBytes > MAX_UNREAD) return this.close();
      this.#unread.push(new Uint8Array(data));
      this.#unreadBytes += data.byteLength;
      this.#wake?.();
    };
  }

  /**
   * Returns how many bytes it has filled in, or -1 at the end.
   * @param {Uint8Array} target
   */
  read(target) {
    let count = 0;
    while (count < target.length && this.#unread.length > 0) {
      const [message] = this.#unread;
      const rest = target.subarray(count);
      const part = message.subarray(0, rest.length);
      rest.set(alignedWith(part, rest));
      count += part.length;
      if (part.length < message.length) {
        this.#unread[0] = message.subarray(part.length);
      } else {
        this.#unread.shift();
        release(message.buffer);
      }
    }
    this.#unreadBytes -= count;
    return count === 0 && this.#closed ? -1 : count;
  }

  /**
   * Sends a part of `first` followed by `second`. Returns its size, or -1 at the end.
   * @param {Uint8Array} first
   * @param {Uint8Array} second
   */
  write(first, second) {
    if (this.#closed) return -1;
    if (!this.#hasRoom()) return 0;
    // A message costs more than a copy.
    const longer =
      second.length > first.length ? second.byteOffset - first.length : first.byteOffset;
    const start = longer & (WORD - 1);
    const message = this.#outgoing.subarray(start, start + first.length + second.length);
    const ofFirst = Math.min(first.length, message.length);
    message.set(first.subarray(0, ofFirst));
    message.set(second.subarray(0, message.length - ofFirst), ofFirst);
    this.#socket.send(message);
    return message.length;
  }

  /**
   * Whether, within the time, the socket could be read or written as asked, or has closed.
   * @param {boolean} toRead
   * @param {boolean} toWrite
   * @param {number} milliseconds
   * @returns {Promise<boolean>}
   */
  wait(toRead, toWrite, milliseconds) {
    const isReady = () =>
      this.#closed || (toRead && this.#unread.length > 0) || (toWrite && this.#hasRoom());
    return new Promise((resolve) => {
      if (isReady()) return resolve(true);
      this.#wake = () => {
        clearTimeout(timer);
        this.#wake = undefined;
        resolve(isReady());
      };
      // No event tells of room to write.
      const timer = setTimeout(this.#wake, toWrite ? Math.min(milliseconds, 2) : milliseconds);
    });
  }

  close() {
    this.#closed = true;
    this.#socket.close();
    this.#wake?.();
  }

  #hasRoom() {
    return this.#socket.readyState === WebSocket.OPEN && this.#socket.bufferedAmount < MAX_UNSENT;
  }
}
