// Runs the WebAssembly, and is its host: web/wasm/host.h describes the functions.

/** @import { Call, FromWorker, ToHelper, ToWorker } from "./messages.js" */
/** @import { Progress } from "./types.js" */
/** @import { Word } from "./instance.js" */

import { findDigest, keepDigest } from "./digests.js";
import { instantiate, view } from "./instance.js";
import { decodePicture } from "./pictures.js";
import { Socket } from "./socket.js";

const ENGINES = ["auto", "yao", "gmw"];
const PROGRESS_MILLISECONDS = 100;
/** As the module is linked, in pages of 64 KiB: 32 MiB at first, and 4 GiB at most. */
const MEMORY = { address: "i64", initial: 512n, maximum: 65536n, shared: true };
/** The worker's own is as large, and runs the same loops with a guard below it. */
const HELPER_STACK_BYTES = 4 << 20;

/** @type {Promise<Record<string, Function>>} */
let instantiated;
/** @type {Socket} */
let socket;
let url = "";
let file = new Blob();
/** @type {Uint8Array | Uint8ClampedArray} */
let parcel = new Uint8Array();
/** @type {Progress["stage"]} */
let stage = "prepare";
let downloading = false;
let lastReport = 0;
/** @type {(agreed: boolean) => void} */
let onDecision;

/** @param {FromWorker} message */
const tell = (message) => postMessage(message);

/** @param {Uint8Array} bytes */
const hex = (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");

/** @param {string} text */
const encode = (text) => new TextEncoder().encode(text);

const immediate = {
  /** @type {(json: Word, size: Word, bytes: Word, count: Word) => void} */
  post(json, size, bytes, count) {
    const message = JSON.parse(new TextDecoder().decode(view(json, size).slice()));
    if (message.event !== "picture") return tell(message);
    const rgb = view(bytes, count);
    const picture = new ImageData(message.width, message.height);
    const rgba = picture.data.fill(255);
    for (let i = 0; i < rgb.length; ++i) rgba[i + Math.floor(i / 3)] = rgb[i];
    tell({ event: "picture", picture });
  },
  /** @param {number} fraction */
  report_progress(fraction) {
    if (fraction === 1 || performance.now() - lastReport > PROGRESS_MILLISECONDS) {
      lastReport = performance.now();
      tell({ event: "progress", progress: { stage: downloading ? "download" : stage, fraction } });
    }
    if (fraction === 1) downloading = false;
  },
  parcel_size: () => parcel.length,
  /** @param {Word} target */
  take_parcel(target) {
    view(target, parcel.length).set(parcel);
    parcel = new Uint8Array();
  },
  file_size: () => file.size,
  socket_open() {
    downloading = false;
    socket = new Socket(url);
  },
  /** @type {(target: Word, size: Word) => number} */
  socket_read: (target, size) => socket.read(view(target, size)),
  /** @type {(first: Word, firstSize: Word, second: Word, secondSize: Word) => number} */
  socket_write: (first, firstSize, second, secondSize) =>
    socket.write(view(first, firstSize), view(second, secondSize)),
  socket_has_opened: () => socket.hasOpened,
  socket_close: () => socket.close(),
  /** @type {(hash: Word, hashSize: Word, digest: Word, size: Word) => void} */
  keep_digest(hash, hashSize, digest, size) {
    void keepDigest(hex(view(hash, hashSize)), view(digest, size));
  },
};

const waiting = {
  /** @param {number} milliseconds */
  sleep: (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds)),
  async read_file() {
    const content = await file.arrayBuffer().catch(() => undefined);
    if (content) parcel = new Uint8Array(content);
    return Boolean(content);
  },
  /** @type {(content: Word, size: Word, maxPixels: Word) => Promise<number>} */
  async decode_picture(content, size, maxPixels) {
    try {
      const blob = new Blob([view(content, size).slice()]);
      const picture = await decodePicture(blob, Number(maxPixels));
      parcel = picture.data;
      return picture.width;
    } catch (error) {
      parcel = encode(/** @type {Error} */ (error).message);
      return 0;
    }
  },
  /** @type {(toRead: number, toWrite: number, milliseconds: number) => Promise<boolean>} */
  socket_wait: (toRead, toWrite, milliseconds) => socket.wait(!!toRead, !!toWrite, milliseconds),
  /** @type {(hash: Word, hashSize: Word, target: Word, size: Word) => Promise<boolean>} */
  find_digest: (hash, hashSize, target, size) =>
    findDigest(hex(view(hash, hashSize)), view(target, size)),
  /** @param {number} bytes */
  async confirm_download(bytes) {
    tell({ event: "download", bytes });
    downloading = await new Promise((resolve) => (onDecision = resolve));
    return downloading;
  },
};

/**
 * @param {WebAssembly.Module} module
 * @param {readonly MessagePort[]} helpers
 */
async function start(module, helpers) {
  /** @type {Record<string, Function>} */
  const host = { ...immediate };
  for (const [name, wait] of Object.entries(waiting)) host[name] = new WebAssembly.Suspending(wait);
  const memory = Reflect.construct(WebAssembly.Memory, [MEMORY]);
  const exports = await instantiate(module, memory, host);
  await WebAssembly.promising(exports.__wasm_call_ctors)();
  for (const helper of helpers) {
    const stack = exports.allocate_stack(BigInt(HELPER_STACK_BYTES));
    /** @type {ToHelper} */
    const message = { module, memory, stack, stackBytes: HELPER_STACK_BYTES };
    helper.postMessage(message);
  }
  return exports;
}

/** @param {Call} call */
async function run(call) {
  const exported = WebAssembly.promising((await instantiated)[call.call]);
  stage = call.call === "predict" ? "predict" : "prepare";
  lastReport = -Infinity;
  if (call.call === "prepare") return exported(call.predictions);
  if (call.call === "predict") {
    file = call.file;
    parcel = encode(call.name);
    return exported(call.bits, call.single);
  }
  url = call.url;
  const { hostname, port, protocol } = new URL(url);
  parcel = encode(`${hostname}:${port || (protocol === "wss:" ? 443 : 80)} ${call.token}`);
  return exported(ENGINES.indexOf(call.engine), call.timeout, call.retries, call.cache);
}

/** A browser is slow to terminate a helper that sleeps in WebAssembly, and keeps the memory so long. */
async function end() {
  try {
    (await instantiated)?.dismiss_helpers();
  } finally {
    close();
  }
}

/** @param {MessageEvent<ToWorker>} event */
onmessage = ({ data, ports }) => {
  if ("module" in data) instantiated = start(data.module, ports);
  else if ("download" in data) onDecision(data.download);
  else if ("end" in data) void end();
  // The C++ side reports its own errors. After any other its state is not to be trusted.
  else run(data).catch((error) => tell({ event: "stopped", cause: String(error) }));
};
