import type { Legend } from "../../answers";
import { element } from "../../dom";
import { quantity } from "../../format";
import { words } from "../../words";

export function painted(className: string, background: string): HTMLElement {
  const node = element("span", { className });
  node.style.background = background;
  return node;
}

export function legendKey(legend: Legend): HTMLElement {
  const key = element("div", { className: `legend ${legend.type}`, role: "group", "aria-label": words.legend });
  if (legend.type === "ramp") {
    const ends = [legend.low, legend.high].map((value) => element("span", {}, quantity(value, legend.unit)));
    key.append(painted("gradient", `linear-gradient(to right, ${legend.colors.join(", ")})`), ...ends);
  } else {
    // A long one scrolls, which a keyboard can do only with the focus on it.
    if (legend.classes.length > 8) key.tabIndex = 0;
    for (const { value, color } of legend.classes) {
      key.append(element("span", {}, painted("swatch", color), String(value)));
    }
  }
  return key;
}
