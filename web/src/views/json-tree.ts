import { element } from "../dom";
import { words } from "../words";
import { appendInBatches } from "./in-batches";

/** Branches start open until about this many rows show. The others are built when they are opened. */
const ROWS_AT_FIRST = 120;

interface Budget {
  rows: number;
}

function isBranch(value: unknown): value is object {
  return typeof value === "object" && value !== null && Object.keys(value).length > 0;
}

function leaf(value: unknown): HTMLElement {
  const text = value === "" || typeof value === "object" ? JSON.stringify(value) : String(value);
  return element("span", { className: `value ${typeof value}`, dir: "auto" }, text);
}

function row([key, value]: [string, unknown], budget: Budget): HTMLElement {
  const name = element("span", { className: "key" }, key);
  if (!isBranch(value)) return element("li", { className: "leaf" }, name, leaf(value));
  const { length } = Object.keys(value);
  const size = element("span", { className: "muted" }, (Array.isArray(value) ? words.items : words.fields)(length));
  const details = element("details", { open: length <= budget.rows }, element("summary", {}, name, size));
  if (details.open) details.append(rows(value, budget));
  else details.addEventListener("toggle", () => details.append(rows(value, { rows: 0 })), { once: true });
  return element("li", {}, details);
}

function rows(branch: object, budget: Budget): HTMLElement {
  const [list, entries] = [element("ul"), Object.entries(branch)];
  budget.rows -= entries.length;
  appendInBatches(list, entries, (entry) => row(entry, budget));
  return list;
}

export function jsonTree(value: unknown): HTMLElement {
  return element("div", { className: "tree" }, isBranch(value) ? rows(value, { rows: ROWS_AT_FIRST }) : leaf(value));
}
