import type { Legend } from "../api";
import { element } from "../dom";
import { measure } from "../format";

function painted(className: string, background: string): HTMLElement {
  const node = element("span", { className });
  node.style.background = background;
  return node;
}

export function legendKey(legend: Legend): HTMLElement {
  const key = element("div", { className: `legend ${legend.type}` });
  key.setAttribute("role", "group");
  key.setAttribute("aria-label", "Legend");
  if (legend.type === "ramp") {
    const unit = legend.unit ? ` ${legend.unit}` : "";
    const ends = [legend.low, legend.high].map((value) => element("span", {}, measure(value) + unit));
    key.append(painted("gradient", `linear-gradient(to right, ${legend.colors.join(", ")})`), ...ends);
  } else {
    for (const { value, color } of legend.classes) {
      key.append(element("span", {}, painted("swatch", color), String(value)));
    }
  }
  return key;
}
