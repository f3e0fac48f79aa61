// The files that were dropped or chosen, sorted out as `postern share` does.
import { Mistake } from "../messages";
import { words } from "../words";

export interface Found {
  /** With slashes for the folders that it lies in. */
  path: string;
  file: File;
}

export interface Selection {
  name: string;
  type: "item" | "collection";
  files: Found[];
  bytes: number;
  leftOut: string[];
}

const CLUTTER = /^(\.|~\$|(thumbs\.db|ehthumbs\.db|desktop\.ini)$)/i;

export const chosen = (files: File[]): Found[] =>
  files.map((file) => ({ path: file.webkitRelativePath || file.name, file }));

async function childrenOf(folder: FileSystemDirectoryEntry): Promise<FileSystemEntry[]> {
  const [reader, children] = [folder.createReader(), [] as FileSystemEntry[]];
  // A browser hands them over a hundred at a time.
  for (;;) {
    const batch = await new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject));
    if (batch.length === 0) return children;
    children.push(...batch);
  }
}

async function walk(entry: FileSystemEntry): Promise<Found[]> {
  const path = entry.fullPath.slice(1);
  try {
    if (entry.isDirectory)
      return (await Promise.all((await childrenOf(entry as FileSystemDirectoryEntry)).map(walk))).flat();
    return [
      { path, file: await new Promise((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject)) },
    ];
  } catch (failure) {
    throw failure instanceof Mistake ? failure : new Mistake(words.cannotRead(path));
  }
}

/** To be called during the event: its items are gone afterwards. */
export async function dropped({ items }: DataTransfer): Promise<Found[]> {
  const walks = [...items].map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry ? walk(entry) : chosen(file ? [file] : []);
  });
  return (await Promise.all(walks)).flat();
}

/** The path up to its first part that is clutter. What was chosen by name is none. */
function clutterIn(path: string): string | undefined {
  const parts = path.split("/");
  const place = parts.findIndex((part, depth) => depth > 0 && CLUTTER.test(part));
  return place < 0 ? undefined : parts.slice(1, place + 1).join("/");
}

export function select(found: Found[]): Selection {
  const leftOut = [...new Set(found.flatMap(({ path }) => clutterIn(path) ?? []))];
  const kept = found.filter(({ path }) => !clutterIn(path)).sort((one, other) => (one.path < other.path ? -1 : 1));
  const [first] = kept;
  if (!first) throw new Mistake(words.nothingToShare);
  const twice = kept.find(({ path }, place) => path === kept[place + 1]?.path);
  if (twice) throw new Mistake(words.nameTwice(twice.path));

  const both = { leftOut, bytes: kept.reduce((sum, { file }) => sum + file.size, 0) };
  const [top = ""] = first.path.split("/");
  if (kept.every(({ path }) => path.startsWith(`${top}/`))) {
    const files = kept.map(({ path, file }) => ({ path: path.slice(top.length + 1), file }));
    return { ...both, name: top, type: "collection", files };
  }
  return kept.length === 1
    ? { ...both, name: top, type: "item", files: kept }
    : { ...both, name: words.sharedFiles, type: "collection", files: kept };
}

/** The same for the same files, unchanged. FNV-1a, since a page on plain HTTP has no `crypto.subtle`. */
export function fingerprint(projectId: string, { name, files }: Selection): string {
  const text = JSON.stringify([projectId, name, files.map(({ path, file }) => [path, file.size, file.lastModified])]);
  let hash = 0xcbf29ce484222325n;
  for (const byte of new TextEncoder().encode(text)) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return hash.toString(16);
}
