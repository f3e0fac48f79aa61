// State that outlives a screen.
import { useLayoutEffect, useState } from "preact/hooks";

export class Store<Value> {
  readonly #listeners = new Set<() => void>();
  #value: Value;

  constructor(value: Value) {
    this.#value = value;
  }

  get value(): Value {
    return this.#value;
  }

  set(value: Value): void {
    this.#value = value;
    for (const listener of [...this.#listeners]) listener();
  }

  update(change: Partial<Value>): void {
    this.set({ ...this.#value, ...change });
  }

  /** Returns the way to stop listening. */
  listen(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}

export function useStore<Value>(store: Store<Value>): Value {
  const [, setRound] = useState(0);
  const drawn = store.value;
  useLayoutEffect(() => {
    const redraw = () => setRound((round) => round + 1);
    if (store.value !== drawn) redraw();
    return store.listen(redraw);
  }, [store]);
  return drawn;
}
