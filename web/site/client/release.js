/** A smaller buffer is left to the collector. */
const LEAST_BYTES = 4096;

/**
 * Frees a buffer at once, so that the same memory serves the next. Chromium keeps the memory of a
 * buffer that is only detached until it is collected, but not of one that WebCodecs has closed.
 * @param {ArrayBuffer} data
 */
export function release(data) {
  if (data.byteLength < LEAST_BYTES || typeof AudioData !== "function") return;
  const shape = { sampleRate: 8000, numberOfFrames: 1, numberOfChannels: 1, timestamp: 0 };
  new AudioData({ ...shape, format: "u8", data, transfer: [data] }).close();
}
