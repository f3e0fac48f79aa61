import { retry } from "./retries.js";
import { toSource, type UploadSource } from "./source.js";
import { type ByteStream, openStream } from "./stream.js";
import { Connection, decode } from "./transport.js";
import type { ItemsCreateOutput, Operations } from "./types.js";
import { Upload, type UploadOptions } from "./upload.js";

export interface ClientOptions {
  /** A user's token, an API key or the service key. Public operations need none. */
  apiKey?: string;
  /** `http://127.0.0.1:8484` unless given. */
  baseUrl?: string;
  /** 3 unless given. */
  maxRetries?: number;
  /** The longest silence during an upload or a streamed download, in seconds. 60 unless given. */
  timeout?: number;
}

export interface CallOptions {
  /** Random unless given. */
  idempotencyKey?: string;
  signal?: AbortSignal;
}

export interface StreamOptions {
  signal?: AbortSignal;
}

/** The operations that answer with bytes. */
export type RawId = { [Id in keyof Operations]: Output<Id> extends Uint8Array ? Id : never }[keyof Operations];

export type Input<Id> = Id extends keyof Operations ? Operations[Id]["input"] : object;
type Output<Id> = Id extends keyof Operations ? Operations[Id]["output"] : unknown;
type Arguments<Body> =
  Record<string, never> extends Body ? [body?: Body, options?: CallOptions] : [body: Body, options?: CallOptions];

export class Client {
  readonly #connection: Connection;

  constructor({ apiKey, baseUrl = "http://127.0.0.1:8484", maxRetries = 3, timeout = 60 }: ClientOptions = {}) {
    this.#connection = new Connection(baseUrl.replace(/\/+$/, ""), apiKey, maxRetries, timeout);
  }

  /** Calls an operation. Returns its JSON, or bytes if it is raw. An id of a newer server works too, untyped. */
  op<Id extends keyof Operations | (string & {})>(id: Id, ...rest: Arguments<Input<Id>>): Promise<Output<Id>>;
  async op(id: string, body: object = {}, { idempotencyKey, signal }: CallOptions = {}): Promise<unknown> {
    const connection = this.#connection;
    const { url, init, repeatable } = connection.operation(id, body, idempotencyKey);
    const retries = { maxRetries: connection.maxRetries, repeatable, signal };
    return decode(id, await retry(() => connection.attempt(url, init, signal), retries));
  }

  /** Calls a raw operation, and gives its bytes as they come. An answer that breaks off ends in a `TransportError`. */
  async stream<Id extends RawId | (string & {})>(
    id: Id,
    body: Input<Id>,
    { signal }: StreamOptions = {},
  ): Promise<ByteStream> {
    const connection = this.#connection;
    const call = connection.operation(id, body);
    const retries = { maxRetries: connection.maxRetries, repeatable: call.repeatable, signal };
    return retry(() => openStream(connection, call, signal), retries);
  }

  /**
   * Sends a file to a project in chunks, and returns its item, once ready.
   * Pass a browser's `File`, any `Blob`, or in Node `await openFile(path)` from `postern/node`.
   */
  async upload(
    projectId: string,
    file: Blob | UploadSource,
    fileName: string,
    options: UploadOptions = {},
  ): Promise<ItemsCreateOutput> {
    return new Upload(this.#connection, toSource(file), fileName, options).run(projectId);
  }
}
