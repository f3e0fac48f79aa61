import { type ComponentChildren, type VNode, cloneElement } from "preact";
import { useId, useRef, useState } from "preact/hooks";
import { Failure } from "./states";

/** A form's fields by name. A box that is not ticked is absent. */
export type Values = Partial<Record<string, string>>;

interface Task {
  state: "idle" | "busy" | "done";
  failure: unknown;
  run(work: () => unknown): Promise<void>;
  reset(): void;
}

/** Runs one piece of work at a time, and keeps how it went. */
export function useTask(): Task {
  const [outcome, setOutcome] = useState<Pick<Task, "state"> & { failure?: unknown }>({ state: "idle" });
  const isBusy = useRef(false);
  const run = async (work: () => unknown) => {
    if (isBusy.current) return;
    isBusy.current = true;
    setOutcome({ state: "busy" });
    try {
      await work();
      setOutcome({ state: "done" });
    } catch (failure) {
      setOutcome({ state: "idle", failure });
    }
    isBusy.current = false;
  };
  const reset = () => void (outcome.state === "done" && setOutcome({ state: "idle" }));
  return { state: outcome.state, failure: outcome.failure, run, reset };
}

interface FormProps {
  label: string;
  submit(values: Values): unknown;
  /** What is said once it has worked. */
  done?: string;
  danger?: boolean;
  children?: ComponentChildren;
}

export function Form({ label, submit, done, danger, children }: FormProps): VNode {
  const task = useTask();
  const send = (form: HTMLFormElement) => task.run(() => submit(Object.fromEntries(new FormData(form)) as Values));
  return (
    <form
      class="stack"
      onInput={task.reset}
      onSubmit={(event) => {
        event.preventDefault();
        void send(event.currentTarget);
      }}
    >
      {children}
      <Failure failure={task.failure} />
      <div class="buttons">
        <button
          type="submit"
          class={danger ? "button primary danger" : "button primary"}
          aria-busy={task.state === "busy"}
        >
          {label}
        </button>
        {done && (
          <span class="copied" role="status">
            {task.state === "done" && done}
          </span>
        )}
      </div>
    </form>
  );
}

export function Action({ run, children }: { run(): unknown; children: ComponentChildren }): VNode {
  const task = useTask();
  return (
    <>
      <button type="button" class="button" aria-busy={task.state === "busy"} onClick={() => task.run(run)}>
        {children}
      </button>
      <Failure failure={task.failure} />
    </>
  );
}

export function Field({ label, hint, children }: { label: string; hint?: string; children: VNode }): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {cloneElement(children, { id, "aria-describedby": hint && `${id}-hint` })}
      {hint && <span id={`${id}-hint`}>{hint}</span>}
    </div>
  );
}

interface CheckProps {
  label: string;
  name?: string;
  checked?: boolean;
  /** Without it, `checked` is only the first state. */
  onChange?(checked: boolean): void;
}

export function Check({ label, name, checked = false, onChange }: CheckProps): VNode {
  const state = onChange ? { checked } : { defaultChecked: checked };
  return (
    <label class="check">
      <input type="checkbox" name={name} {...state} onChange={(event) => onChange?.(event.currentTarget.checked)} />
      {label}
    </label>
  );
}

export function options(names: Record<string, string>, chosen?: string): VNode[] {
  return Object.entries(names).map(([value, name]) => (
    <option key={value} value={value} selected={value === chosen || undefined}>
      {name}
    </option>
  ));
}

/** The properties that tie a control to a text. */
export function bound(value: string, set: (value: string) => void): { value: string; onInput(event: Event): void } {
  return { value, onInput: (event) => set((event.currentTarget as HTMLInputElement).value) };
}
