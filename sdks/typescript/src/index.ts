export { Client } from "./client.js";
export type { CallOptions, ClientOptions, RawId, StreamOptions } from "./client.js";
export { FileChangedError, PosternError, ProblemError, TransportError } from "./errors.js";
export type { FieldError } from "./errors.js";
export type { UploadSource } from "./source.js";
export type * from "./types.js";
export type { UploadOptions } from "./upload.js";
