// Falcon's client for browsers. The C++ client does all the work, as WebAssembly in a worker.
//
//   const client = await connect("wss://models.example:7701", { token });
//   const { label, probability } = await client.predict(file);

/** @import { ConnectOptions, ErrorKind, Model } from "./types.js" */
/** @import { PredictOptions, Prediction, SampleResult } from "./types.js" */
/** @import { Call, FromWorker } from "./messages.js" */

export { forgetDigests } from "./digests.js";

/** Few loops have work for more. */
const MAX_THREADS = 8;
/** For the worker to end by itself, which it does unless it is computing. */
const GRACE_MILLISECONDS = 100;

/** The message names the thing and the cause. */
export class FalconError extends Error {
  /**
   * @param {ErrorKind} kind
   * @param {string} message
   */
  constructor(kind, message) {
    super(message);
    this.name = "FalconError";
    this.kind = kind;
  }
}

/**
 * Connects, and fetches the model's digest unless the browser has kept it.
 * @param {string | URL} server A ws, wss, http or https URL, or HOST:PORT, which means TLS unless
 *   the host is a loopback one.
 * @param {ConnectOptions} [options]
 * @returns {Promise<Client>}
 */
export function connect(server, options = {}) {
  return Client.open(server, options);
}

/**
 * Calls take their turns, in order. After an error the client can be used again, and connects anew
 * if it has to, unless it is `closed`.
 */
export class Client {
  #worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  #helpers = startHelpers();
  #options;
  /** @type {Model | undefined} */
  #model;
  /** @type {Promise<unknown>} */
  #queue = Promise.resolve();
  /** @type {((message: FromWorker) => void) | undefined} */
  #listener;
  /** @type {((error: unknown) => void) | undefined} */
  #reject;
  /** @type {{ cause: unknown } | undefined} */
  #end;

  /**
   * @private
   * @param {ConnectOptions} options
   */
  constructor(options) {
    this.#options = options;
    /** @param {MessageEvent<FromWorker>} event */
    const hear = ({ data }) =>
      data.event === "stopped"
        ? this.#stop(new FalconError("internal", `the client has stopped: ${data.cause}`))
        : this.#listener?.(data);
    for (const worker of [this.#worker, ...this.#helpers]) worker.onmessage = hear;
    this.#worker.onerror = () =>
      this.#stop(new FalconError("internal", "the client's worker could not be loaded"));
    options.signal?.addEventListener("abort", () => this.close());
  }

  /**
   * The same as `connect`.
   * @param {string | URL} server
   * @param {ConnectOptions} options
   */
  static async open(server, options) {
    const url = socketUrl(String(server));
    const { token = "", engine = "auto", timeout = 60, retries = 3, cache = true } = options;
    checkCount("retries", retries);
    if (!["auto", "yao", "gmw"].includes(engine)) {
      throw new FalconError("usage", `engine must be auto, yao or gmw, not ${engine}`);
    }
    if (!(timeout >= 0.001 && timeout <= 86400)) {
      throw new FalconError("usage", `timeout must be from 0.001 to 86400 seconds, not ${timeout}`);
    }
    checkBrowser();
    options.signal?.throwIfAborted();
    const client = new Client(options);
    try {
      client.#worker.postMessage({ module: await compile() }, client.#helpers.map(portTo));
      await client.#call({ call: "connect", url, token, engine, timeout, retries, cache });
    } catch (error) {
      client.close();
      throw error;
    }
    return client;
  }

  /** As the server offered it on the latest connection. */
  get model() {
    return /** @type {Model} */ (this.#model);
  }

  get closed() {
    return this.#end !== undefined;
  }

  /**
   * Runs the setup phase ahead, for as many of the next predictions as fit in memory.
   * @param {number} [predictions]
   */
  async prepare(predictions = 1) {
    checkCount("predictions", predictions);
    await this.#call({ call: "prepare", predictions });
  }

  /**
   * Predicts for a file that holds one sample.
   * @param {Blob} file
   * @param {PredictOptions} [options]
   * @returns {Promise<Prediction>}
   */
  async predict(file, options = {}) {
    /** @type {SampleResult[]} */
    const results = [];
    await this.#predict(file, true, (result) => results.push(result), options);
    const [result] = results;
    if ("error" in result) throw new FalconError(result.kind, result.error);
    return result;
  }

  /**
   * Predicts for each sample of a file, such as the frames of a DICOM file. A bad sample is a
   * result like any other. Any other error is handed over too, but then thrown.
   * @param {Blob} file
   * @param {(result: SampleResult) => void} onResult
   * @param {PredictOptions} [options]
   */
  async predictEach(file, onResult, options = {}) {
    await this.#predict(file, false, onResult, options);
  }

  /** Ends the connection at once, and frees the memory. Calls under way fail with AbortError. */
  close() {
    this.#stop(new DOMException("the client is closed", "AbortError"));
  }

  /**
   * @param {Blob} file
   * @param {boolean} single
   * @param {(result: SampleResult) => void} onResult
   * @param {PredictOptions} options
   */
  #predict(file, single, onResult, { name, bits, onPicture, onNotice }) {
    if (!(file instanceof Blob)) throw new FalconError("usage", "the input must be a File or Blob");
    if (bits !== undefined && !(Number.isInteger(bits) && bits >= 1 && bits <= 16)) {
      throw new FalconError("usage", `bits must be from 1 to 16, not ${bits}`);
    }
    name ||= (file instanceof File && file.name) || "picture";
    return this.#call({ call: "predict", file, name, bits: bits ?? 0, single }, (message) => {
      if (message.event === "result") onResult(message.result);
      if (message.event === "picture") onPicture?.(message.picture);
      if (message.event === "notice") onNotice?.(message.text);
    });
  }

  /**
   * @param {Call} call
   * @param {(message: FromWorker) => void} [onMessage]
   * @returns {Promise<void>}
   */
  #call(call, onMessage) {
    /** @type {() => Promise<void>} */
    const run = () =>
      new Promise((resolve, reject) => {
        if (this.#end) throw this.#end.cause;
        this.#reject = reject;
        this.#listener = async (message) => {
          if (message.event === "done") return resolve();
          if (message.event === "failed")
            return reject(new FalconError(message.kind, message.error));
          try {
            onMessage?.(message);
            await this.#follow(message);
          } catch (error) {
            // The application's own callback has failed, in the middle of the worker's call.
            this.#stop(error);
          }
        };
        this.#worker.postMessage(call);
      });
    const done = this.#queue.then(run);
    this.#queue = done.catch(() => {});
    return done;
  }

  /** @param {FromWorker} message */
  async #follow(message) {
    const { confirmDownload, onProgress } = this.#options;
    if (message.event === "model") this.#model = message.model;
    if (message.event === "progress") onProgress?.(message.progress);
    if (message.event === "download") {
      const download = !confirmDownload || Boolean(await confirmDownload(message.bytes));
      this.#worker.postMessage({ download });
    }
  }

  /** @param {unknown} cause */
  #stop(cause) {
    this.#end ??= { cause };
    this.#listener = undefined;
    this.#worker.postMessage({ end: true });
    setTimeout(() => {
      for (const worker of [this.#worker, ...this.#helpers]) worker.terminate();
    }, GRACE_MILLISECONDS);
    this.#reject?.(cause);
  }
}

/** Only an isolated page may share memory. A helper that fails to load is not waited for. */
function startHelpers() {
  const threads = crossOriginIsolated ? Math.min(navigator.hardwareConcurrency, MAX_THREADS) : 1;
  return Array.from(
    { length: threads - 1 },
    () => new Worker(new URL("helper.js", import.meta.url), { type: "module" }),
  );
}

/** @param {Worker} helper */
function portTo(helper) {
  const { port1, port2 } = new MessageChannel();
  helper.postMessage(null, [port1]);
  return port2;
}

/** @type {Promise<WebAssembly.Module> | undefined} */
let compiled;

/** Here and not in the worker, so that it goes on while that starts, and serves all clients. */
function compile() {
  compiled ??= (async () => {
    const response = await fetch(new URL("falcon.wasm", import.meta.url));
    if (!response.ok) throw new Error(`status ${response.status}`);
    return response.headers.get("Content-Type") === "application/wasm"
      ? WebAssembly.compileStreaming(response)
      : WebAssembly.compile(await response.arrayBuffer());
  })().catch((error) => {
    compiled = undefined;
    const kind = error instanceof WebAssembly.CompileError ? "unsupported" : "connection";
    throw new FalconError(kind, `falcon.wasm could not be loaded: ${error.message}`);
  });
  return compiled;
}

function checkBrowser() {
  if (typeof WebAssembly === "object" && "Suspending" in WebAssembly) return;
  throw new FalconError(
    "unsupported",
    "this browser lacks WebAssembly's JavaScript Promise Integration; " +
      "use a current Chrome, Edge or Firefox",
  );
}

/**
 * @param {string} name
 * @param {number} count
 */
function checkCount(name, count) {
  if (Number.isInteger(count) && count >= 0 && count < 2 ** 31) return;
  throw new FalconError("usage", `${name} must be a whole number from 0 on, not ${count}`);
}

/** @param {string} server */
function socketUrl(server) {
  const bare = !server.includes("://");
  const url = URL.parse(bare ? `wss://${server}` : server.replace(/^http/i, "ws"));
  // The text is not quoted, and may have no place for a secret: URLs end up in logs.
  if (
    !url ||
    !/^wss?:$/.test(url.protocol) ||
    url.username ||
    url.password ||
    /[?#]/.test(server)
  ) {
    throw new FalconError(
      "usage",
      "the server's address must be HOST:PORT, or a URL without a user, a query or a fragment",
    );
  }
  const loopback = /^(localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname);
  if (bare && loopback) return new URL(`ws://${server}`).href;
  if (url.protocol === "ws:" && location.protocol === "https:" && !loopback) {
    throw new FalconError("usage", `${url.host}: a page that came over TLS must use TLS too`);
  }
  return url.href;
}
