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

// What systems and programs leave in a folder for their own use, as in crates/postern/src/cli/clutter.rs.
const CLUTTER_NAMES = [
  "$recycle.bin",
  "desktop.ini",
  "dfsrprivate",
  "ehthumbs.db",
  "ehthumbs_vista.db",
  "found.000",
  "recycler",
  "system volume information",
  "thumbs.db",
  "__macosx",
  "icon\r",
  "lost+found",
  "network trash folder",
  "temporary items",
  "#recycle",
  "#snapshot",
  "@eadir",
  "@recently-snapshot",
  "@recycle",
  "@sharesnap",
  "@tmp",
  "~snapshot",
];
const CLUTTER_ENDINGS = [".dwl", ".dwl2", ".laccdb", ".ed.lock", ".rd.lock", ".sr.lock", ".wr.lock"];
const CLUTTER_BEGINNINGS = ["~$", ".trash"];

function isClutter(name: string): boolean {
  const lowered = name.toLowerCase();
  return (
    CLUTTER_NAMES.includes(lowered) ||
    CLUTTER_BEGINNINGS.some((beginning) => lowered.startsWith(beginning)) ||
    CLUTTER_ENDINGS.some((ending) => lowered.endsWith(ending)) ||
    (lowered.startsWith("~") && lowered.endsWith(".tmp"))
  );
}

/**
 * The path up to its first part that is left out. What was chosen by name may be hidden, and if it was chosen alone it
 * may be clutter too. Among several, clutter was swept up by "select all".
 */
function leftOutOf(path: string, isAlone: boolean): string | undefined {
  const parts = path.split("/");
  if (!isAlone && isClutter(parts[0] ?? "")) return parts[0];
  const place = parts.findIndex((part, depth) => depth > 0 && (part.startsWith(".") || isClutter(part)));
  return place < 0 ? undefined : parts.slice(1, place + 1).join("/");
}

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

async function walk(entry: FileSystemEntry, isAlone: boolean): Promise<Found[]> {
  const path = entry.fullPath.slice(1);
  // Only its name is needed, and a system's own folders often cannot be read.
  if (leftOutOf(path, isAlone)) return [{ path, file: new File([], entry.name) }];
  try {
    if (entry.isDirectory) {
      const children = await childrenOf(entry as FileSystemDirectoryEntry);
      return (await Promise.all(children.map((child) => walk(child, isAlone)))).flat();
    }
    return [
      { path, file: await new Promise((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject)) },
    ];
  } catch (failure) {
    throw failure instanceof Mistake ? failure : new Mistake(words.cannotRead(path));
  }
}

/** To be called during the event: its items are gone afterwards. */
export async function dropped({ items }: DataTransfer): Promise<Found[]> {
  const files = [...items].filter(({ kind }) => kind === "file");
  const walks = files.map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry ? walk(entry, files.length === 1) : chosen(file ? [file] : []);
  });
  return (await Promise.all(walks)).flat();
}

export function select(found: Found[]): Selection {
  const isAlone = new Set(found.map(({ path }) => path.split("/")[0])).size === 1;
  const leftOut = [...new Set(found.flatMap(({ path }) => leftOutOf(path, isAlone) ?? []))];
  const kept = found.filter(({ path }) => !leftOutOf(path, isAlone));
  kept.sort((one, other) => (one.path < other.path ? -1 : 1));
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
