// Sends a file to its upload URL by tus 1.0.0, in chunks that fit whatever is on the way.
import { sendChunk } from "./chunk.js";
import { PosternError, ProblemError, TransportError } from "./errors.js";
import { mayPass, type Patience } from "./retries.js";
import type { Source } from "./source.js";
import { watch } from "./time.js";
import { type Answer, type Connection, HTTP_ERROR } from "./transport.js";

const CHUNK_BYTES = 32 << 20;
const SMALLEST_CHUNK_BYTES = 64 << 10;
const SUCCESSES_BEFORE_GROWING = 8;
const TUS = { "Tus-Resumable": "1.0.0" };

export interface TransferOptions {
  /** The most bytes in one request. 32 MiB unless given. */
  chunkSize?: number;
  /** Gets how many of the file's bytes are sent. */
  onProgress?: (sent: number) => void;
  signal?: AbortSignal;
}

/** Shrinks for good when a proxy refuses it, and for a while when that is only a guess. */
class ChunkSize {
  #most: number;
  #successes = 0;

  constructor(public bytes: number) {
    this.#most = bytes;
  }

  halve(failed: number, { forGood }: { forGood: boolean }): boolean {
    if (failed <= SMALLEST_CHUNK_BYTES) return false;
    this.bytes = Math.max(Math.floor(failed / 2), SMALLEST_CHUNK_BYTES);
    this.#successes = 0;
    if (forGood) this.#most = this.bytes;
    return true;
  }

  noteSuccess(): void {
    if (++this.#successes % SUCCESSES_BEFORE_GROWING === 0) this.bytes = Math.min(this.bytes * 2, this.#most);
  }
}

export class Transfer {
  readonly #url: string;
  readonly #size: ChunkSize;

  constructor(
    readonly connection: Connection,
    readonly patience: Patience,
    readonly source: Source,
    uploadUrl: string,
    readonly options: TransferOptions,
  ) {
    // The URL's own host is the public one, where a proxy may publish only /s/.
    this.#url = `${connection.baseUrl}/v1/uploads/${uploadUrl.slice(uploadUrl.lastIndexOf("/") + 1)}`;
    this.#size = new ChunkSize(options.chunkSize ?? CHUNK_BYTES);
  }

  async sendFrom(offset: number): Promise<void> {
    let furthest = offset;
    this.options.onProgress?.(offset);
    while (offset < this.source.size) {
      const end = Math.min(offset + this.#size.bytes, this.source.size);
      try {
        offset = await this.#patch(offset, end);
        this.#size.noteSuccess();
      } catch (error) {
        offset = await this.#recover(offset, end, error);
      }
      this.options.onProgress?.(offset);
      if (offset > furthest) {
        furthest = offset;
        this.patience.renew();
      }
    }
  }

  async #patch(start: number, end: number): Promise<number> {
    const { connection, source } = this;
    const { signal, onProgress = () => undefined } = this.options;
    const headers = { ...TUS, "Content-Type": "application/offset+octet-stream", "Upload-Offset": String(start) };
    const chunk = { url: this.#url, headers, source, start, end, onProgress };
    const answer = await watch(connection.timeout, signal, (watchdog) => sendChunk(connection, chunk, watchdog));
    const offset = this.#offsetIn(answer);
    if (offset <= start) throw new TransportError("The server kept none of a chunk");
    return offset;
  }

  /** Returns the offset to go on from after a chunk failed, or throws. */
  async #recover(start: number, end: number, error: unknown): Promise<number> {
    const problem = error instanceof ProblemError ? error : undefined;
    if (problem?.status === 413 && problem.code === HTTP_ERROR) {
      if (this.#size.halve(end - start, { forGood: true })) return this.#askOffset();
      const detail = `A proxy before the server refuses even ${end - start} bytes. Raise its limit on request bodies`;
      throw new ProblemError(413, HTTP_ERROR, detail);
    }
    if (problem?.status !== 409 && !mayPass(error)) throw error;
    await this.patience.wait(error);
    const offset = await this.#askOffset();
    // A proxy that refuses a body may hang up before its 413 is read, or give up on a slow one.
    if (offset === start && (!problem || problem.status === 408)) this.#size.halve(end - start, { forGood: false });
    return offset;
  }

  async #askOffset(): Promise<number> {
    const { connection } = this;
    const ask = (): Promise<Answer> =>
      watch(connection.timeout, this.options.signal, ({ signal }) =>
        connection.attempt(this.#url, { method: "HEAD", headers: TUS }, signal),
      );
    try {
      return this.#offsetIn(await this.patience.retry(ask));
    } catch (error) {
      if (!(error instanceof ProblemError) || error.status !== 401) throw error;
      // The answer to HEAD has no body to say so.
      throw new ProblemError(401, "invalid_upload_url", "Invalid or expired upload URL", undefined, error.requestId);
    }
  }

  #offsetIn({ headers }: Answer): number {
    const offset = headers.get("Upload-Offset") ?? "";
    if (/^\d+$/.test(offset) && Number(offset) <= this.source.size) return Number(offset);
    throw new PosternError("The answer has no valid Upload-Offset. Does a proxy drop that header?");
  }
}
