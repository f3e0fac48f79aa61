// The life of an upload: begun or taken up again, sent, and followed until its item is ready.
import { FileChangedError, PosternError, ProblemError } from "./errors.js";
import { Patience, retry } from "./retries.js";
import type { Source } from "./source.js";
import { sleep, watch } from "./time.js";
import { type Answer, type Connection, decode } from "./transport.js";
import { Transfer, type TransferOptions } from "./tus.js";
import type { ItemsCreateOutput, Operations, UploadsGetOutput } from "./types.js";

const OUTAGE_SECONDS = 120;
const FIRST_LOOK_SECONDS = 0.03;
const LONGEST_LOOK_SECONDS = 2;
const DISCARD_SECONDS = 5;

export interface UploadOptions extends TransferOptions {
  collectionId?: string;
  /** An error's `uploadId`, to send only what is missing. */
  uploadId?: string;
  /** The file's date. Its `lastModified` unless given. */
  modifiedAt?: Date;
  /** For how many seconds an outage is waited out. 120 unless given. */
  retryFor?: number;
  /** Gets 0 to 1, once all is sent. */
  onProcessing?: (done: number) => void;
}

export class Upload {
  readonly #patience: Patience;
  #mayRead = true;

  constructor(
    readonly connection: Connection,
    readonly source: Source,
    readonly fileName: string,
    readonly options: UploadOptions,
  ) {
    const { chunkSize = 1, retryFor = connection.maxRetries ? OUTAGE_SECONDS : 0, signal } = options;
    if (!Number.isInteger(chunkSize) || chunkSize < 1) throw new RangeError("chunkSize must be a whole number from 1");
    this.#patience = new Patience(retryFor, signal);
  }

  async run(projectId: string): Promise<ItemsCreateOutput> {
    const { collectionId, uploadId } = this.options;
    const target = { project_id: projectId, target_collection_id: collectionId };
    const id = uploadId ?? (await this.#op("uploads.initiate", target)).id;
    let isSent = false;
    try {
      await this.#send(id);
      isSent = true;
      return await this.#finish(id);
    } catch (error) {
      if (error instanceof PosternError && canResume(error)) error.uploadId = id;
      // Nobody else knows its id, so its bytes would only take up room.
      else if (id !== uploadId && !isSent) await this.#discard(id);
      throw error;
    }
  }

  async #send(id: string): Promise<void> {
    const { source, options } = this;
    const date = options.modifiedAt ?? new Date((source as { lastModified?: number }).lastModified ?? NaN);
    // For an invalid date, toJSON gives null.
    const file = { file_name: this.fileName, size: source.size, modified_at: date.toJSON() };
    try {
      const signed = await this.#op("uploads.signed_url", { upload_id: id, resume: true, ...file });
      await new Transfer(this.connection, this.#patience, source, signed.upload_url, options).sendFrom(signed.offset);
    } catch (error) {
      // If it is closed, an earlier call got further. Completing tells how that went.
      if (!(error instanceof ProblemError && error.code === "upload_closed")) throw error;
    }
  }

  async #finish(id: string): Promise<ItemsCreateOutput> {
    const { onProcessing, signal } = this.options;
    let state = await this.#complete(id);
    for (let wait = FIRST_LOOK_SECONDS; state.status !== "complete"; wait = Math.min(wait * 2, LONGEST_LOOK_SECONDS)) {
      onProcessing?.(state.progress);
      await sleep(wait, signal);
      state = await this.#look(id);
      if (state.status === "failed") {
        throw new ProblemError(409, "upload_closed", `The upload is failed: ${state.error_message}`);
      }
    }
    onProcessing?.(1);
    // An upload that was taken up again may also hold other files, or an earlier version of this one.
    const item = state.items.filter(({ name }) => name === this.fileName).at(-1) ?? state.items.at(-1);
    if (!item) throw new PosternError("The upload made no item");
    return item;
  }

  #complete(id: string): Promise<UploadsGetOutput> {
    // A proxy would cut one long call.
    return this.#op("uploads.complete", { upload_id: id, wait: false });
  }

  async #look(id: string): Promise<UploadsGetOutput> {
    try {
      if (this.#mayRead) return await this.#op("uploads.get", { upload_id: id });
    } catch (error) {
      if (!(error instanceof ProblemError && error.code === "missing_scope")) throw error;
      this.#mayRead = false;
    }
    // A key with only uploads:write learns the same by completing again.
    return this.#complete(id);
  }

  async #discard(id: string): Promise<void> {
    const { url, init } = this.connection.operation("uploads.fail", { upload_id: id });
    await this.connection.attempt(url, init, AbortSignal.timeout(DISCARD_SECONDS * 1000)).catch(() => undefined);
  }

  async #op<Id extends keyof Operations>(id: Id, body: Operations[Id]["input"]): Promise<Operations[Id]["output"]> {
    const { connection } = this;
    const { signal, retryFor } = this.options;
    const { url, init, repeatable } = connection.operation(id, body);
    const attempt = (): Promise<Answer> =>
      watch(connection.timeout, signal, (watchdog) => connection.attempt(url, init, watchdog.signal));
    const answer = await (connection.hasAnswered || retryFor !== undefined
      ? this.#patience.retry(attempt)
      : retry(attempt, { maxRetries: connection.maxRetries, repeatable, signal }));
    this.#patience.renew();
    return decode(id, answer) as Operations[Id]["output"];
  }
}

function canResume(error: PosternError): boolean {
  if (!(error instanceof ProblemError)) return !(error instanceof FileChangedError);
  return ![413, 422].includes(error.status) && !["upload_closed", "upload_incomplete", "not_found"].includes(error.code);
}
