// Sends one chunk, in whichever way lets this runtime see it move.
import { PIECE_BYTES, read, type Source } from "./source.js";
import type { Watchdog } from "./time.js";
import { type Answer, type Connection, readProblem } from "./transport.js";

export interface Chunk {
  url: string;
  headers: Record<string, string>;
  source: Source;
  start: number;
  end: number;
  onProgress: (sent: number) => void;
}

const runtime = globalThis as { process?: { versions?: { node?: string } }; XMLHttpRequest?: unknown };
// Unless redirects are errors and there is no window, fetch keeps a copy of the whole body in memory.
const PATCH = { method: "PATCH", redirect: "error", window: null } as const;

export async function sendChunk(connection: Connection, chunk: Chunk, watchdog: Watchdog): Promise<Answer> {
  if (runtime.process?.versions?.node) return sendStream(connection, chunk, watchdog);
  const { url, headers, source, start, end } = chunk;
  const body = "read" in source ? await read(source, start, end) : source.slice(start, end);
  try {
    if (runtime.XMLHttpRequest) return await sendWithEvents(connection, chunk, body, watchdog);
    return await connection.attempt(url, { ...PATCH, headers, body }, watchdog.signal);
  } catch (error) {
    // A browser reports a changed file as a fault of the network.
    await read(source, start, start + 1);
    throw error;
  }
}

function sendStream(connection: Connection, chunk: Chunk, watchdog: Watchdog): Promise<Answer> {
  const { url, source, start, end, onProgress } = chunk;
  let position = start;
  const pull = async (stream: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    try {
      const piece = await read(source, position, Math.min(position + PIECE_BYTES, end));
      // After an early answer, fetch would go on to read the rest.
      if (watchdog.signal.aborted) return stream.close();
      watchdog.feed();
      stream.enqueue(piece);
      onProgress((position += piece.length));
      if (position === end) stream.close();
    } catch (error) {
      // So it is thrown as it is, and not as a fault of the network.
      watchdog.abort(error);
    }
  };
  const headers = { ...chunk.headers, "Content-Length": String(end - start) };
  const init = { ...PATCH, headers, body: new ReadableStream({ pull }, { highWaterMark: 0 }), duplex: "half" };
  return connection.attempt(url, init, watchdog.signal);
}

/** A browser's fetch tells nothing of an upload until it ends. */
async function sendWithEvents(
  connection: Connection,
  { url, headers, start, onProgress }: Chunk,
  body: XMLHttpRequestBodyInit,
  watchdog: Watchdog,
): Promise<Answer> {
  watchdog.signal.throwIfAborted();
  const request = new XMLHttpRequest();
  request.open("PATCH", url);
  request.responseType = "arraybuffer";
  for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
  request.upload.onprogress = ({ loaded }) => {
    watchdog.feed();
    try {
      onProgress(start + loaded);
    } catch (error) {
      watchdog.abort(error);
    }
  };
  watchdog.signal.addEventListener("abort", () => request.abort());
  const loaded = new Promise((resolve, reject) => {
    request.onload = resolve;
    request.onerror = request.onabort = () => reject(new Error("The request failed"));
    request.send(body);
  });
  await connection.guard(loaded, watchdog.signal);

  const answer = { headers: new Headers(), body: new Uint8Array(request.response as ArrayBuffer) };
  for (const [, name = "", value = ""] of request.getAllResponseHeaders().matchAll(/^(.+?): (.*)$/gm)) {
    answer.headers.append(name, value);
  }
  if (request.status >= 300) throw readProblem(request.status, answer);
  return answer;
}
