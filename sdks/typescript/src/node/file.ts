import type { BigIntStats } from "node:fs";
import { open, realpath, stat } from "node:fs/promises";

import { PosternError } from "../errors.js";
import { changed, type UploadSource } from "../source.js";

/**
 * A file for `upload`, with its date. It needs no closing.
 * `fs.openAsBlob` has no date, and in Node 20 it silently cuts a file of 4 GiB or more short.
 */
export async function openFile(path: string | URL): Promise<UploadSource> {
  const first = await stat(path, { bigint: true });
  // A pipe or a device claims to be empty, and would be stored so.
  if (!first.isFile()) throw new PosternError(`${String(path)} is not a file`);
  const absolute = await realpath(path);

  const read = async (start: number, end: number): Promise<Uint8Array<ArrayBuffer>> => {
    const file = await open(absolute).catch((cause: unknown) => Promise.reject(changed({ cause })));
    try {
      const piece = Buffer.allocUnsafeSlow(end - start);
      const { bytesRead } = await file.read(piece, 0, piece.length, start);
      // Checked after reading, so that no changed byte is ever sent.
      if (!isSame(first, await file.stat({ bigint: true }))) throw changed();
      return piece.subarray(0, bytesRead);
    } finally {
      await file.close();
    }
  };
  return { size: Number(first.size), lastModified: Number(first.mtimeMs), read };
}

function isSame(one: BigIntStats, other: BigIntStats): boolean {
  return one.ino === other.ino && one.size === other.size && one.mtimeNs === other.mtimeNs;
}
