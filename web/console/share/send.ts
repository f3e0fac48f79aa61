// Sends the files of an upload by tus, and of each only what the server lacks.
import { Patience } from "../../../sdks/typescript/src/retries";
import { Connection } from "../../../sdks/typescript/src/transport";
import { Transfer } from "../../../sdks/typescript/src/tus";
import { baseUrl, op } from "../api";
import type { Found } from "./selection";

const NAMED_IN_A_CALL = 200;
/** A browser opens six connections to a host, and the console needs some for itself. */
const FILES_AT_ONCE = 4;
const OUTAGE_SECONDS = 120;
const SILENCE_SECONDS = 60;

/** Waits out an outage. For what is harmless to repeat. */
export function patiently<Value>(attempt: () => Promise<Value>, signal: AbortSignal): Promise<Value> {
  return new Patience(OUTAGE_SECONDS, signal).retry(attempt);
}

function describe({ path, file }: Found) {
  const seconds = Math.floor(file.lastModified / 1000);
  const isShowable = seconds >= 0 && seconds < 2 ** 37;
  return { file_name: path, size: file.size, modified_at: isShowable ? new Date(seconds * 1000).toJSON() : null };
}

/** `onSent` gets the bytes that the server has, of all files. */
export async function send(
  upload_id: string,
  files: Found[],
  onSent: (bytes: number) => void,
  stop: AbortSignal,
): Promise<void> {
  // One file's failure stops the others.
  const control = new AbortController();
  const { signal } = control;
  stop.throwIfAborted();
  stop.addEventListener("abort", () => control.abort(), { signal });

  const missing: { file: File; upload_url: string; offset: number }[] = [];
  let sent = 0;
  const connection = new Connection(baseUrl, undefined, 0, SILENCE_SECONDS);
  const work = async () => {
    for (let next = missing.pop(); next; next = missing.pop()) {
      let { offset } = next;
      const onProgress = (reached: number) => {
        onSent((sent += reached - offset));
        offset = reached;
      };
      const patience = new Patience(OUTAGE_SECONDS, signal);
      await new Transfer(connection, patience, next.file, next.upload_url, { onProgress, signal }).sendFrom(offset);
    }
  };
  try {
    for (let start = 0; start < files.length; start += NAMED_IN_A_CALL) {
      const batch = files.slice(start, start + NAMED_IN_A_CALL);
      const input = { upload_id, files: batch.map(describe), resume: true };
      const signed = await patiently(() => op("uploads.signed_urls", input, signal), signal);
      batch.forEach(({ file }, place) => {
        const address = signed.files[place];
        if (!address) throw new Error("The server left a file without an upload URL");
        missing.push({ ...address, file });
        sent += address.offset;
      });
    }
    onSent(sent);
    await Promise.all(Array.from({ length: FILES_AT_ONCE }, work));
  } finally {
    control.abort();
  }
}
