import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { words } from "../words";
import { Form } from "./form";
import { Icon } from "./icon";

type Content = (close: () => void) => ComponentChildren;

function Dialog({ title, onClosed, children }: { title: string; onClosed(): void; children: Content }): VNode {
  const [dialog, id] = [useRef<HTMLDialogElement>(null), useId()];
  useLayoutEffect(() => {
    dialog.current?.showModal();
    dialog.current?.querySelector<HTMLElement>("input:not([readonly]), select, textarea")?.focus();
  }, []);
  // Closed by the browser, which gives the focus back.
  const close = () => dialog.current?.close();
  return (
    <dialog ref={dialog} class="popup" aria-labelledby={id} onClose={onClosed}>
      <div class="stack">
        <div class="top">
          <h2 id={id}>{title}</h2>
          <button type="button" class="button square" aria-label={words.close} onClick={close}>
            <Icon name="close" />
          </button>
        </div>
        {children(close)}
      </div>
    </dialog>
  );
}

interface OpenerProps {
  label: string;
  /** The label unless given. */
  title?: string;
  look?: "primary" | "danger";
  children: Content;
}

/** A button, and the dialog that it opens. */
export function Opener({ label, title = label, look, children }: OpenerProps): VNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button type="button" class={`button ${look ?? ""}`} aria-haspopup="dialog" onClick={() => setOpen(true)}>
        {label}
      </button>
      {isOpen && (
        <Dialog title={title} onClosed={() => setOpen(false)}>
          {children}
        </Dialog>
      )}
    </>
  );
}

/** For what cannot be undone. `loses` says what. */
export function Confirm({ label, loses, run }: { label: string; loses: string; run(): Promise<unknown> }): VNode {
  return (
    <Opener label={label} look="danger">
      {(close) => (
        <Form label={label} danger submit={() => run().then(close)}>
          <p>{loses}</p>
        </Form>
      )}
    </Opener>
  );
}
