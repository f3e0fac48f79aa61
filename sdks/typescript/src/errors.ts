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
