import { button } from "../controls";
import { element } from "../dom";
import { words } from "../words";

const BATCH = 200;

/** Appends rows a batch at a time, so that a list of a hundred thousand does not freeze a phone. */
export function appendInBatches<Entry>(
  list: HTMLElement,
  entries: Entry[],
  row: (entry: Entry) => HTMLElement,
  start = 0,
): void {
  const end = start + BATCH;
  const rows = entries.slice(start, end).map(row);
  list.append(...rows);
  if (start > 0 && rows[0]) Object.assign(rows[0], { tabIndex: -1 }).focus();
  if (end >= entries.length) return;
  const next = button(null, words.showRest(entries.length - end), () => {
    more.remove();
    appendInBatches(list, entries, row, end);
  });
  const more =
    rows[0] instanceof HTMLTableRowElement
      ? element("tr", { className: "more" }, element("td", { colSpan: rows[0].cells.length }, next))
      : element("li", { className: "more" }, next);
  list.append(more);
}
