/** One fault of a 422. */
export interface FieldError {
  /** The path to the field, such as `["body", "password"]`. */
  loc: (string | number)[];
  msg: string;
  type: string;
}

/** The base of this package's errors. */
export class PosternError extends Error {
  override name = "PosternError";
  /** Set if an upload was cut short and is kept on the server. Pass it to `upload` to go on. */
  declare uploadId?: string;
}

/** The file was written to, or became unreadable, while it was being uploaded. */
export class FileChangedError extends PosternError {
  override name = "FileChangedError";
}

/** No whole answer came. The call may have been carried out all the same. */
export class TransportError extends PosternError {
  override name = "TransportError";
}

/** The server refused the call. */
export class ProblemError extends PosternError {
  override name = "ProblemError";

  constructor(
    readonly status: number,
    /** Stable, for programs to match on. */
    readonly code: string,
    readonly detail: string | FieldError[],
    /** In seconds. */
    readonly retryAfter?: number,
    readonly requestId?: string,
  ) {
    super(`${typeof detail === "string" ? detail : detail.map(describe).join("; ")} (${status} ${code})`);
  }
}

function describe({ loc, msg }: FieldError): string {
  return loc.length > 1 ? `${loc.slice(1).join(".")}: ${msg}` : msg;
}
