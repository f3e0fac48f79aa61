// Loading, failed and empty.
import type { ComponentChildren, VNode } from "preact";
import { Why } from "../messages";
import { words } from "../words";
import type { Load } from "./loading";

export function Empty({ children }: { children: ComponentChildren }): VNode {
  return <div class="empty muted">{children}</div>;
}

export function Failure({ failure }: { failure: unknown }): VNode | null {
  if (failure === undefined) return null;
  return (
    <p class="failure" role="alert">
      <Why failure={failure} />
    </p>
  );
}

export function Loaded<Value>({
  of,
  children,
}: {
  of: Load<Value>;
  children: (value: Value) => ComponentChildren;
}): VNode {
  if (of.value !== undefined)
    return (
      <>
        <Failure failure={of.failure} />
        {children(of.value)}
      </>
    );
  if (of.failure === undefined) {
    return (
      <div class="empty" role="status">
        <span class="spinner" />
        <span class="unseen">{words.loading}</span>
      </div>
    );
  }
  return (
    <div class="empty">
      <Failure failure={of.failure} />
      <button type="button" class="button" onClick={of.reload}>
        {words.tryAgain}
      </button>
    </div>
  );
}
