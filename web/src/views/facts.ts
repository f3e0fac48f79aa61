import type { Item } from "../api";
import { type Child, element } from "../dom";
import { measure, moment } from "../format";
import { jsonTree } from "./json-tree";

type Fact = [name: string, value: Child];

export function description({ description: text }: { description: string | null }): Child {
  return text && element("p", { className: "description", dir: "auto" }, text);
}

function property([name, value]: [string, unknown]): Fact {
  const isNested = (part: unknown) => typeof part === "object" && part !== null;
  if (Array.isArray(value) && value.length <= 16 && !value.some(isNested)) return [name, value.join(", ")];
  return [name, isNested(value) ? jsonTree(value) : String(value ?? "")];
}

export function itemFacts(item: Item, ...more: Fact[]): Child {
  const facts: Fact[] = [
    ["Date", item.datetime && moment(item.datetime)],
    ["Pixel size", item.gsd ? `${measure(item.gsd)} m` : null],
    ...more,
    ...Object.entries(item.properties).map(property),
  ];
  const list = element("dl", { className: "facts" });
  for (const [name, value] of facts) if (value) list.append(element("dt", {}, name), element("dd", {}, value));
  return list.hasChildNodes() && list;
}
