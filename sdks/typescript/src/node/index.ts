// What needs Node's file system, apart from the rest so that no bundle for a browser meets it.
export { download } from "./download.js";
export type { DownloadOptions } from "./download.js";
export { openFile } from "./file.js";
