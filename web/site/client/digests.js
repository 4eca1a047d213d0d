// The digests that the browser keeps, by their hashes. The client checks whatever it is handed, so
// storage that is damaged, full or forbidden costs a download and nothing more.

import { release } from "./release.js";

const CACHE = "falcon-digests";
/** Beyond this the oldest are dropped. */
const MAX_BYTES = 1 << 30;

/** @param {string} hash */
const keyOf = (hash) => new URL(`digests/${hash}`, import.meta.url).href;

/**
 * Whether there is one of just that size, which then fills `target`.
 * @param {string} hash
 * @param {Uint8Array} target
 */
export async function findDigest(hash, target) {
  try {
    const reader = (await caches.match(keyOf(hash), { cacheName: CACHE }))?.body?.getReader();
    let filled = 0;
    for (let piece; (piece = (await reader?.read())?.value); filled += piece.length) {
      target.set(piece, filled);
    }
    return filled === target.length;
  } catch {
    return false;
  }
}

/**
 * @param {string} hash
 * @param {Uint8Array} content Is copied at once.
 */
export async function keepDigest(hash, content) {
  if (content.length > MAX_BYTES) return;
  try {
    const copy = content.slice();
    const digest = new Blob([copy]);
    release(copy.buffer);
    const cache = await caches.open(CACHE);
    let total = digest.size;
    for (const key of (await cache.keys()).toReversed()) {
      total += Number((await cache.match(key))?.headers.get("Content-Length"));
      if (!(total <= MAX_BYTES)) await cache.delete(key);
    }
    const headers = { "Content-Length": String(digest.size) };
    await cache.put(keyOf(hash), new Response(digest, { headers }));
  } catch {
    // The next visit downloads it again.
  }
}

/** Deletes all digests that this site has kept in the browser. */
export async function forgetDigests() {
  await globalThis.caches?.delete(CACHE);
}
