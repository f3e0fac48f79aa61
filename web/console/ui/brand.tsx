import type { VNode } from "preact";
import { brand } from "../../src/brand";
import { existing } from "../../src/dom";

export const brandName = brand?.name ?? "Postern";

const mark = existing<HTMLLinkElement>("link[rel=icon]").href;

export function Brand(): VNode {
  return (
    <div class="brand">
      <img src={brand?.logo ?? mark} class={brand?.logo ? undefined : "own"} alt="" />
      <span dir="auto">{brandName}</span>
    </div>
  );
}
