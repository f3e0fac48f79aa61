import type { ComponentChildren, VNode } from "preact";
import { words } from "../words";

const NAMES_SHOWN = 5;

export function SomeNames({ names }: { names: string[] }): VNode {
  return <bdi>{[...names.slice(0, NAMES_SHOWN), ...(names.length > NAMES_SHOWN ? ["…"] : [])].join(", ")}</bdi>;
}

/** For a link without downloads: the files that it only names. */
export function Unshown({ names, children }: { names: string[]; children?: ComponentChildren }): VNode | null {
  if (names.length === 0) return null;
  return (
    <div class="note stack">
      <p>
        {words.unshown(names.length)} <SomeNames names={names} />
      </p>
      {children}
    </div>
  );
}
