export { Client } from "./client.js";
export type { CallOptions, ClientOptions, UploadOptions } from "./client.js";
export { PosternError, ProblemError, TransportError } from "./errors.js";
export type { FieldError } from "./errors.js";
export type * from "./types.js";
