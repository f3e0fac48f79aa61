import type { VNode } from "preact";
import { type IconName, OUTLINES } from "../../src/icons";

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg viewBox="0 0 24 24" aria-hidden="true" class="icon">
      <path d={OUTLINES[name]} />
    </svg>
  );
}
