// The life of an upload: begun or taken up again, sent, and followed until it is in the library.
import { sleep } from "../../../sdks/typescript/src/time";
import { type Entry, type Output, ProblemError, type Target, nullIfGone, op } from "../api";
import { purge } from "../library/purge";
import { slot } from "../storage";
import { Store } from "../store";
import { type Selection, fingerprint } from "./selection";
import { patiently, send } from "./send";

type Status = Output<"uploads.get">;

interface Progress {
  stage: "sending" | "processing" | "ready" | "stopped";
  /** Of the stage, from 0 to 1. */
  done: number;
  isResumed?: boolean;
  failure?: unknown;
  entry?: Entry;
  warnings?: string[];
  /** The files that only a download can give. */
  unshown?: string[];
}

interface Ids {
  uploadId?: string;
  collectionId?: string;
}

/** What lets the same files go on after the tab was closed. */
const unfinished = slot<Ids & { fingerprint: string }>("upload");

export class Upload {
  readonly progress = new Store<Progress>({ stage: "sending", done: 0 });
  readonly fingerprint: string;
  /** Whether an earlier visit left these files unfinished. */
  readonly wasBegunEarlier: boolean;
  readonly #control = new AbortController();
  #ids: Ids;
  #run: Promise<void>;

  constructor(
    readonly projectId: string,
    readonly selection: Selection,
  ) {
    this.fingerprint = fingerprint(projectId, selection);
    const note = unfinished.read();
    this.#ids = note?.fingerprint === this.fingerprint ? note : {};
    this.wasBegunEarlier = this.#ids === note;
    this.#run = this.#attempt();
  }

  get isUnderWay(): boolean {
    return ["sending", "processing"].includes(this.progress.value.stage);
  }

  /** Waits through any stop, for it to be resumed. */
  finished(): Promise<Entry> {
    return new Promise((resolve) => {
      const look = () => void (this.progress.value.entry && resolve(this.progress.value.entry));
      this.progress.listen(look);
      look();
    });
  }

  resume(): void {
    if (this.progress.value.stage === "stopped") this.#run = this.#attempt();
  }

  stop(): void {
    this.#control.abort();
  }

  /** Leaves nothing on the server, but for what has been shared from the library meanwhile. */
  async discard(): Promise<void> {
    this.stop();
    await this.#run;
    const { uploadId: upload_id } = this.#ids;
    // One that has just been completed cannot be given up, and is erased instead.
    if (upload_id) await op("uploads.fail", { upload_id }).catch(nullIfRefused);
    const target = this.#target(upload_id ? await op("uploads.get", { upload_id }).catch(nullIfGone) : null);
    const isShared = target && (await op("share.link.list", { ...target, limit: 1, count: false })).items.length > 0;
    if (target && !isShared) await purge(target).catch(nullIfGone);
    this.#forget();
  }

  async #attempt(): Promise<void> {
    const { signal } = this.#control;
    this.progress.update({ stage: "sending", failure: undefined });
    try {
      const { id, status } = (await this.#earlier()) ?? (await this.#begin());
      const onSent = (bytes: number) => this.progress.update({ done: bytes / (this.selection.bytes || 1) });
      if (status === "pending") await send(id, this.selection.files, onSent, signal);
      const outcome = await this.#process(id);
      const target = this.#target(outcome);
      if (!target) throw new Error("The upload made no item");
      const entry = await patiently(() => op("library.get", target, signal), signal);
      this.#forget();
      this.progress.update({ stage: "ready", entry, warnings: outcome.warnings, unshown: outcome.unshown });
    } catch (failure) {
      this.progress.update({ stage: "stopped", failure: signal.aborted ? undefined : failure });
    }
  }

  async #earlier(): Promise<Status | null> {
    const { uploadId: upload_id, collectionId: collection_id } = this.#ids;
    if (collection_id && !(await op("collections.get", { collection_id }).catch(nullIfGone))) this.#ids = {};
    const earlier = upload_id && this.#ids.uploadId ? await op("uploads.get", { upload_id }).catch(nullIfGone) : null;
    if (!earlier || earlier.status === "failed") return null;
    // What it made may have been erased since.
    if (earlier.status === "complete" && earlier.items.length === 0) return null;
    this.progress.update({ isResumed: true });
    return earlier;
  }

  async #begin(): Promise<Pick<Status, "id" | "status">> {
    const { projectId: project_id, selection } = this;
    if (selection.type === "collection" && !this.#ids.collectionId) {
      this.#note({ collectionId: (await op("collections.create", { project_id, name: selection.name })).id });
    }
    const sizes = { file_count: selection.files.length, total_bytes: selection.bytes };
    const begun = await op("uploads.initiate", { project_id, target_collection_id: this.#ids.collectionId, ...sizes });
    this.#note({ uploadId: begun.id });
    return begun;
  }

  async #process(upload_id: string): Promise<Status> {
    const { signal } = this.#control;
    this.progress.update({ stage: "processing", done: 0 });
    // A proxy would cut one long call.
    let state = await patiently(() => op("uploads.complete", { upload_id, wait: false }, signal), signal);
    for (let seconds = 0.1; state.status !== "complete"; seconds = Math.min(seconds * 1.5, 2)) {
      if (state.status === "failed") throw new ProblemError(409, "upload_closed", state.error_message ?? "");
      this.progress.update({ done: state.progress });
      await sleep(seconds, signal);
      state = await patiently(() => op("uploads.get", { upload_id }, signal), signal);
    }
    return state;
  }

  #target(status: Status | null): Target | undefined {
    const target_id = this.#ids.collectionId ?? status?.items[0]?.id;
    return target_id ? { target_type: this.selection.type, target_id } : undefined;
  }

  #note(ids: Ids): void {
    this.#ids = { ...this.#ids, ...ids };
    unfinished.write({ ...this.#ids, fingerprint: this.fingerprint });
  }

  #forget(): void {
    if (unfinished.read()?.fingerprint === this.fingerprint) unfinished.write(null);
  }
}

function nullIfRefused(failure: unknown): null {
  return failure instanceof ProblemError && failure.status === 409 ? null : nullIfGone(failure);
}
