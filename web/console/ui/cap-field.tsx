import type { VNode } from "preact";
import { unitName } from "../units";
import { words } from "../words";
import { Field } from "./form";

type Control = { name: string; defaultValue: string } | { value: string; onInput(event: Event): void };

/** One unit of a budget. */
export function CapField({ unit, ...control }: { unit: string } & Control): VNode {
  const isBytes = unit === "bytes_out";
  return (
    <Field label={isBytes ? words.budgetInGigabytes : words.budgetIn(unitName(unit))}>
      <input type="number" min={0} step={isBytes ? "any" : 1} placeholder={words.noLimit} {...control} />
    </Field>
  );
}
