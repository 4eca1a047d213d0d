// Between falcon.js and its workers. Not for applications.

import type { ErrorKind, Model, Progress, SampleResult } from "./types.js";

export type Call =
  | {
      call: "connect";
      url: string;
      token: string;
      engine: string;
      timeout: number;
      retries: number;
      cache: boolean;
    }
  | { call: "prepare"; predictions: number }
  | { call: "predict"; file: Blob; name: string; bits: number; single: boolean };

/** The module comes with a port to each helper. */
export type ToWorker =
  | Call
  | { module: WebAssembly.Module }
  | { download: boolean }
  | { end: true };

export interface ToHelper {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  stack: bigint;
  stackBytes: number;
}

/** A call ends with `done` or `failed`. `stopped` ends the client, and may come from a helper. */
export type FromWorker =
  | { event: "done" }
  | { event: "failed"; kind: ErrorKind; error: string }
  | { event: "stopped"; cause: string }
  | { event: "model"; model: Model }
  | { event: "progress"; progress: Progress }
  | { event: "download"; bytes: number }
  | { event: "picture"; picture: ImageData }
  | { event: "notice"; text: string }
  | { event: "result"; result: SampleResult };
