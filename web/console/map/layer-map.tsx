import type { ComponentProps, VNode } from "preact";
import { useState } from "preact/hooks";
import type { Entry } from "../api";
import { Field, bound, options } from "../ui/form";
import { words } from "../words";
import { MapView, rastersOf } from "./view";

/** An entry's imagery, one layer at a time. */
export function LayerMap({
  entry,
  ...view
}: { entry: Entry } & Omit<ComponentProps<typeof MapView>, "layer">): VNode | null {
  const layers = rastersOf(entry);
  const [chosen, choose] = useState("");
  const layer = layers.find(({ id }) => id === chosen) ?? layers[0];
  if (!layer) return null;
  return (
    <>
      {layers.length > 1 && (
        <Field label={words.layer}>
          <select {...bound(layer.id, choose)}>
            {options(Object.fromEntries(layers.map(({ id, name }) => [id, name])))}
          </select>
        </Field>
      )}
      <MapView layer={layer} {...view} />
    </>
  );
}
