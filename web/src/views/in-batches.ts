import { element } from "../dom";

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
  const onclick = () => {
    more.remove();
    appendInBatches(list, entries, row, end);
  };
  const label = `Show more (${(entries.length - end).toLocaleString()} left)`;
  const more = element("li", { className: "more" }, element("button", { className: "button", onclick }, label));
  list.append(more);
}
