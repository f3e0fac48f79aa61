import { randomUUID } from "node:crypto";
import { open, realpath, rename, rm, stat } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";

import type { Client, Input, RawId, StreamOptions } from "../client.js";
import { PosternError } from "../errors.js";

export interface DownloadOptions extends StreamOptions {
  /** Gets how many bytes have come. */
  onProgress?: (received: number) => void;
}

/** Saves a raw operation's bytes, and returns how many. `path` is made or replaced only once all have come. */
export async function download<Id extends RawId | (string & {})>(
  client: Client,
  id: Id,
  body: Input<Id>,
  path: string,
  { onProgress, signal }: DownloadOptions = {},
): Promise<number> {
  const destination = await realpath(path).catch(() => resolve(path));
  const existing = await stat(destination).catch(() => undefined);
  if (existing && !existing.isFile()) throw new PosternError(`${path} exists, and is not a file`);
  const partial = join(dirname(destination), `.postern-${randomUUID()}.part`);
  // Opened first, so that a bad path spends none of a link's downloads. What replaces a private file stays private.
  const file = await open(partial, "wx", (existing?.mode ?? 0o666) & 0o777);
  let size = 0;
  try {
    for await (const piece of (await client.stream(id, body, { signal })) as unknown as AsyncIterable<Uint8Array>) {
      await file.appendFile(piece);
      size += piece.length;
      onProgress?.(size);
    }
    await file.sync();
    await file.close();
    await rename(partial, destination);
    return size;
  } finally {
    await file.close();
    await rm(partial, { force: true });
  }
}
