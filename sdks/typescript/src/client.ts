import { PosternError } from "./errors.js";
import { type Answer, parseJson, send } from "./transport.js";
import { AUTHENTICATED, type ItemsCreateOutput, type Operations, PUBLIC, RAW } from "./types.js";

export interface ClientOptions {
  /** A user's token, an API key or the service key. Public operations need none. */
  apiKey?: string;
  /** `http://127.0.0.1:8484` unless given. */
  baseUrl?: string;
  /** 3 unless given. */
  maxRetries?: number;
}

export interface CallOptions {
  /** Random unless given. */
  idempotencyKey?: string;
  signal?: AbortSignal;
}

export interface UploadOptions {
  collectionId?: string;
  signal?: AbortSignal;
}

type Input<Id> = Id extends keyof Operations ? Operations[Id]["input"] : object;
type Output<Id> = Id extends keyof Operations ? Operations[Id]["output"] : unknown;
type Arguments<Body> =
  Record<string, never> extends Body ? [body?: Body, options?: CallOptions] : [body: Body, options?: CallOptions];

export class Client {
  readonly #apiKey: string | undefined;
  readonly #baseUrl: string;
  readonly #maxRetries: number;

  constructor({ apiKey, baseUrl = "http://127.0.0.1:8484", maxRetries = 3 }: ClientOptions = {}) {
    this.#apiKey = apiKey;
    this.#baseUrl = baseUrl.replace(/\/+$/, "");
    this.#maxRetries = maxRetries;
  }

  /** Calls an operation. Returns its JSON, or bytes if it is raw. An id of a newer server works too, untyped. */
  op<Id extends keyof Operations | (string & {})>(id: Id, ...rest: Arguments<Input<Id>>): Promise<Output<Id>>;
  async op(id: string, body: object = {}, { idempotencyKey, signal }: CallOptions = {}): Promise<unknown> {
    const headers: Record<string, string> = { "Content-Type": "application/json" };
    if (this.#apiKey && !PUBLIC.has(id)) {
      headers["Authorization"] = `Bearer ${this.#apiKey}`;
      headers["Idempotency-Key"] = idempotencyKey ?? randomKey();
    }
    // A public operation ignores the idempotency key, and an unknown one may be public.
    const retries = { maxRetries: this.#maxRetries, repeatable: Boolean(this.#apiKey) && AUTHENTICATED.has(id) };
    const url = `${this.#baseUrl}/v1/op/${encodeURIComponent(id)}`;
    return decode(id, await send(url, { method: "POST", headers, body: JSON.stringify(body), signal }, retries));
  }

  /**
   * Streams a file to a project and returns its item, once ready.
   * Pass a browser's `File`, or in Node `await fs.openAsBlob(path)`.
   */
  async upload(projectId: string, file: Blob, fileName: string, options: UploadOptions = {}): Promise<ItemsCreateOutput> {
    const { collectionId, signal } = options;
    const target = { project_id: projectId, target_collection_id: collectionId };
    const upload = { upload_id: (await this.op("uploads.initiate", target, { signal })).id };
    try {
      const signed = await this.op("uploads.signed_url", { ...upload, file_name: fileName }, { signal });
      // Unless redirects are errors and there is no window, fetch keeps a copy of the whole body in memory.
      const put: RequestInit = { method: "PUT", body: file, signal, redirect: "error", window: null };
      await send(signed.upload_url, put, { maxRetries: this.#maxRetries, repeatable: true });
    } catch (error) {
      await this.op("uploads.fail", upload, { signal: AbortSignal.timeout(5000) }).catch(() => undefined);
      throw error;
    }
    const [item] = (await this.op("uploads.complete", upload, { signal })).items;
    if (!item) throw new PosternError("The upload made no item");
    return item;
  }
}

function decode(id: string, { headers, body }: Answer): unknown {
  // A download can be a JSON file, so the media type alone does not tell.
  const looksRaw = headers.has("Content-Disposition") || !headers.get("Content-Type")?.startsWith("application/json");
  if (PUBLIC.has(id) || AUTHENTICATED.has(id) ? RAW.has(id) : looksRaw) return body;
  const json = parseJson(body);
  if (json === undefined) throw new PosternError(`The answer to ${id} is not JSON. Is baseUrl a Postern server?`);
  return json;
}

/** `crypto.randomUUID` is missing on pages served over plain HTTP. */
function randomKey(): string {
  return crypto.getRandomValues(new Uint32Array(4)).join("-");
}
