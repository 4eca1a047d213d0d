// What the worker and its helpers have in common: each is an instance of the module, on one memory.

/** @typedef {bigint} Word An address or a size. */

const NOT_IMPLEMENTED = 52;
const MAX_RANDOM_BYTES = 65536;
const PAGE_BYTES = 65536;
/** Each growth interrupts every thread. */
const GROWTH_BYTES = 32 << 20;

/** @type {WebAssembly.Memory} */
let memory;

/**
 * Much of the browser takes no shared memory, and needs a `slice()` of this.
 * @param {Word} address
 * @param {Word | number} size
 */
export const view = (address, size) => new Uint8Array(memory.buffer, Number(address), Number(size));

/** @type {(target: Word, size: Word) => void} */
function fill_random(target, size) {
  const bytes = view(target, size);
  for (let i = 0; i < bytes.length; i += MAX_RANDOM_BYTES) {
    const piece = new Uint8Array(Math.min(MAX_RANDOM_BYTES, bytes.length - i));
    bytes.set(crypto.getRandomValues(piece), i);
    piece.fill(0);
  }
}

function stop() {
  throw new Error("it met a fault of its own");
}

/** What the C library wants. There is a clock, but no calendar, no file and no environment. */
const system = {
  /** @param {Word} bytes */
  emscripten_resize_heap(bytes) {
    const missing = Math.max(0, Number(BigInt.asUintN(64, bytes)) - memory.buffer.byteLength);
    const pages = Math.ceil(missing / GROWTH_BYTES) * (GROWTH_BYTES / PAGE_BYTES);
    try {
      Reflect.apply(memory.grow, memory, [BigInt(pages)]);
      return true;
    } catch {
      return false;
    }
  },
  emscripten_get_now: () => performance.now(),
  /** @type {(clock: number, precision: bigint, target: Word) => number} */
  clock_time_get(_clock, _precision, target) {
    const nanoseconds = BigInt(Math.round(performance.now() * 1e6));
    new DataView(memory.buffer).setBigUint64(Number(target), nanoseconds, true);
    return 0;
  },
  /** @type {(count: Word, size: Word) => number} */
  environ_sizes_get(count, size) {
    for (const target of [count, size]) view(target, 8).fill(0);
    return 0;
  },
  environ_get: () => 0,
  _mktime_js: () => 0n,
  _abort_js: stop,
  exit: stop,
};

/**
 * @param {WebAssembly.ModuleImports} given
 * @param {(name: string) => unknown} otherwise Is called in place of any other function.
 */
const completed = (given, otherwise) =>
  new Proxy(given, { get: (_, name) => given[String(name)] ?? (() => otherwise(String(name))) });

/**
 * @param {WebAssembly.Module} module
 * @param {WebAssembly.Memory} shared
 * @param {Record<string, Function>} host Those of web/wasm/host.h that this thread may call.
 */
export async function instantiate(module, shared, host) {
  memory = shared;
  const { exports } = await WebAssembly.instantiate(module, {
    host: completed({ fill_random, ...host }, (name) => {
      throw new Error(`${name} was called on the wrong thread`);
    }),
    env: completed({ memory, ...system }, () => -NOT_IMPLEMENTED),
    wasi_snapshot_preview1: completed(system, () => NOT_IMPLEMENTED),
  });
  return /** @type {Record<string, Function>} */ (exports);
}
