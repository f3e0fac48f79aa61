import type { VNode } from "preact";
import { useEffect, useId, useRef, useState } from "preact/hooks";
import { words } from "../words";
import { Icon } from "./icon";

/** A text that is shown once, with a button that copies it. */
export function Copyable({ label, text }: { label: string; text: string }): VNode {
  const [input, id] = [useRef<HTMLInputElement>(null), useId()];
  const [outcome, setOutcome] = useState("");
  useEffect(() => {
    const timer = setTimeout(() => setOutcome(""), 4000);
    return () => clearTimeout(timer);
  }, [outcome]);
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(text);
      setOutcome(words.copied);
    } catch {
      // A page on plain HTTP has no clipboard.
      input.current?.select();
      setOutcome(document.execCommand("copy") ? words.copied : words.copyYourself);
    }
  };
  return (
    <div class="field">
      <div class="row">
        <label for={id}>{label}</label>
        <span class="copied" role="status">
          {outcome}
        </span>
      </div>
      <div class="row">
        <input
          ref={input}
          id={id}
          class="code"
          readOnly
          value={text}
          onFocus={(event) => event.currentTarget.select()}
        />
        <button type="button" class="button" aria-label={`${words.copy}: ${label}`} onClick={copy}>
          <Icon name="copy" />
          {words.copy}
        </button>
      </div>
    </div>
  );
}
