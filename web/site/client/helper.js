// One more thread for the worker's loops: see web/wasm/threads.cpp.

/** @import { FromWorker, ToHelper } from "./messages.js" */

import { instantiate } from "./instance.js";

/** @param {MessageEvent<ToHelper>} event */
async function help({ data: { module, memory, stack, stackBytes } }) {
  const exports = await instantiate(module, memory, {});
  exports._emscripten_wasm_worker_initialize(stack, stackBytes);
  try {
    exports.help();
    close();
  } catch (error) {
    // The worker would wait for this thread for ever.
    /** @type {FromWorker} */
    const failure = { event: "stopped", cause: String(error) };
    postMessage(failure);
  }
}

// The worker sends the memory itself. The page would keep it alive until its next collection.
onmessage = ({ ports: [fromWorker] }) => (fromWorker.onmessage = help);
