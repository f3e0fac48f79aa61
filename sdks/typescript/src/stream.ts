// An answer that is read as it comes, and that ends in an error unless it is whole.
import { TransportError } from "./errors.js";
import { Watchdog } from "./time.js";
import type { Call, Connection } from "./transport.js";

export type ByteStream = ReadableStream<Uint8Array<ArrayBuffer>>;

export async function openStream(connection: Connection, call: Call, signal?: AbortSignal): Promise<ByteStream> {
  const watchdog = new Watchdog(connection.timeout, signal);
  // A proxy that compresses drops the length. Browsers ignore this header.
  const headers = { ...call.init.headers, "Accept-Encoding": "identity" };
  try {
    const response = await connection.open(call.url, { ...call.init, headers }, watchdog.signal);
    watchdog.pause();
    return checked(response, watchdog);
  } catch (error) {
    watchdog.abort();
    throw error;
  }
}

function checked({ headers, body }: Response, watchdog: Watchdog): ByteStream {
  const reader = (body ?? new Blob().stream()).getReader();
  // Where the connection is to close, Node takes any close for the end, even within a chunk.
  const cannotTell = !headers.has("Content-Length") && headers.get("Connection")?.toLowerCase() === "close";
  const length = headers.has("Content-Encoding") ? 0 : Number(headers.get("Content-Length"));
  let received = 0;

  const next = async (): Promise<Uint8Array<ArrayBuffer> | undefined> => {
    if (cannotTell) {
      throw new TransportError("The answer has no length, so a break would go unnoticed. Does a proxy drop it?");
    }
    const brokeOff = (cause?: unknown): never => {
      watchdog.signal.throwIfAborted();
      throw new TransportError(`The download broke off after ${received} bytes`, { cause });
    };
    const { value } = await reader.read().catch(brokeOff);
    if (!value && received < length) brokeOff();
    received += value?.length ?? 0;
    return value;
  };

  const pull = async (stream: ReadableStreamDefaultController<Uint8Array<ArrayBuffer>>): Promise<void> => {
    // Only time spent waiting for the server counts as silence.
    watchdog.feed();
    const piece = await next().catch((error: unknown) => {
      watchdog.abort();
      throw error;
    });
    watchdog.pause();
    if (piece) return stream.enqueue(piece);
    watchdog.abort();
    stream.close();
  };
  return new ReadableStream({ pull, cancel: () => watchdog.abort() }, { highWaterMark: 0 });
}
