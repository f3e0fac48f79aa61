// Fetching what a screen shows. An answer that a later question has overtaken is dropped.
import { useEffect, useRef, useState } from "preact/hooks";

export interface Load<Value> {
  /** The last one that came, which stays while the next is on its way. */
  value?: Value;
  failure?: unknown;
  reload(): void;
}

export function useLoad<Value>(load: (signal: AbortSignal) => Promise<Value>, inputs: unknown[]): Load<Value> {
  const [state, setState] = useState<{ value?: Value; failure?: unknown }>({});
  const [round, setRound] = useState(0);
  const lastRound = useRef(round);
  useEffect(() => {
    const control = new AbortController();
    // If the same question fails, its last answer stays, and so does any dialog that is open on it.
    const isAgain = lastRound.current !== round;
    lastRound.current = round;
    setState(({ value }) => ({ value }));
    load(control.signal).then(
      (value) => control.signal.aborted || setState({ value }),
      (failure) => control.signal.aborted || setState(({ value }) => ({ value: isAgain ? value : undefined, failure })),
    );
    return () => control.abort();
  }, [...inputs, round]);
  return { ...state, reload: () => setRound((last) => last + 1) };
}

interface Page<Row> {
  items: Row[];
  next_cursor: string | null;
}

export interface Pages<Row> extends Load<Row[]> {
  /** Undefined on the last page. */
  more?: () => Promise<void>;
}

export function usePages<Row>(load: (cursor: string | null) => Promise<Page<Row>>, inputs: unknown[]): Pages<Row> {
  const first = useLoad(() => load(null), inputs);
  const [grown, setGrown] = useState<{ from: Page<Row>; all: Page<Row> }>();
  const from = first.value;
  const all = grown && grown.from === from ? grown.all : from;
  if (!from || !all) return { ...first, value: undefined };
  const more = async () => {
    const { items, next_cursor } = await load(all.next_cursor);
    setGrown({ from, all: { items: [...all.items, ...items], next_cursor } });
  };
  return { ...first, value: all.items, more: all.next_cursor ? more : undefined };
}

/** Follows `value` once it has stood still for a moment. */
export function useSettled<Value>(value: Value, milliseconds = 300): Value {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(() => value), milliseconds);
    return () => clearTimeout(timer);
  }, [value]);
  return settled;
}

/** Looks again every few seconds while something is under way. */
export function useRefresh(load: Load<unknown>, isUnderWay: boolean | undefined): void {
  useEffect(() => {
    if (!isUnderWay) return;
    const timer = setInterval(() => document.hidden || load.reload(), 3000);
    return () => clearInterval(timer);
  }, [isUnderWay]);
}

/** A URL for bytes that an operation returned, for as long as they are shown. */
export function useObjectUrl(content: BlobPart | undefined): string | undefined {
  const [url, setUrl] = useState<string>();
  useEffect(() => {
    // Never under the type that it came with: a URL of this origin must not open as a page.
    const made = content && URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
    setUrl(made);
    return () => void (made && URL.revokeObjectURL(made));
  }, [content]);
  return url;
}
