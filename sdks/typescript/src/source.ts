// The file that is uploaded.
import { FileChangedError } from "./errors.js";

export const PIECE_BYTES = 256 << 10;

/** Bytes that can be read from any position. `openFile` in `postern/node` makes one. */
export interface UploadSource {
  readonly size: number;
  /** In milliseconds since 1970. */
  readonly lastModified?: number;
  /** The bytes from `start` up to `end`. Throws if they are no longer what they were. */
  read(start: number, end: number): Promise<Uint8Array<ArrayBuffer>>;
}

export type Source = Blob | UploadSource;

export function toSource(file: Source): Source {
  // Untyped callers also pass what else fetch takes as a body.
  const given: unknown = file;
  if (typeof given === "string" || given instanceof ArrayBuffer || ArrayBuffer.isView(given)) {
    return new Blob([given as BlobPart]);
  }
  if (!Number.isSafeInteger(file.size)) throw new TypeError("The file must be a Blob, or come from openFile");
  return file;
}

export async function read(source: Source, start: number, end: number): Promise<Uint8Array<ArrayBuffer>> {
  const piece = await ("read" in source ? source.read(start, end) : readBlob(source.slice(start, end)));
  if (piece.length !== end - start) throw changed();
  return piece;
}

export function changed(options?: ErrorOptions): FileChangedError {
  return new FileChangedError("The file changed or became unreadable while it was being uploaded", options);
}

/** A blob of a file refuses to be read once the file has changed. */
async function readBlob(blob: Blob): Promise<Uint8Array<ArrayBuffer>> {
  try {
    return new Uint8Array(await blob.arrayBuffer());
  } catch (cause) {
    throw changed({ cause });
  }
}
