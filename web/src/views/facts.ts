import type { Item } from "../answers";
import { type Child, element } from "../dom";
import { moment, quantity } from "../format";
import { words } from "../words";
import { jsonTree } from "./json-tree";

export type Fact = [name: string, value: Child];

export function description({ description: text }: { description: string | null }): Child {
  return text && element("p", { className: "description", dir: "auto" }, text);
}

export function property([name, value]: [string, unknown]): Fact {
  const isNested = (part: unknown) => typeof part === "object" && part !== null;
  if (Array.isArray(value) && value.length <= 16 && !value.some(isNested)) return [name, value.join(", ")];
  return [name, isNested(value) ? jsonTree(value) : String(value ?? "")];
}

/** Leaves out those with no value. */
export function factList(facts: Fact[], className = "facts"): Child {
  const list = element("dl", { className });
  for (const [name, value] of facts) {
    if (value) list.append(element("div", {}, element("dt", {}, name), element("dd", {}, value)));
  }
  return list.hasChildNodes() && list;
}

export function itemFacts(item: Item, ...more: Fact[]): Child {
  return factList([
    [words.date, item.datetime && moment(item.datetime)],
    [words.pixelSize, item.gsd ? quantity(item.gsd, "m") : null],
    ...more,
    ...Object.entries(item.properties).map(property),
  ]);
}
