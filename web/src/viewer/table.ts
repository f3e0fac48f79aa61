import { note } from "../controls";
import { element } from "../dom";
import { appendInBatches } from "../views/in-batches";
import { words } from "../words";

const MOST_COLUMNS = 200;
const isNumber = (cell: string) => /^\s*[-+−]?\d[\d.,' ]*%?\s*$/.test(cell);

/** Cells show as they were written: nothing is read as a number or a date, so nothing is misread. */
export async function table(text: string, isCut: boolean): Promise<HTMLElement> {
  const { titles, rows } = (await import("./separated")).readSeparated(text);
  if (isCut && rows.length > 1) rows.pop();
  const width = rows.reduce((most, row) => Math.max(most, row.length), 0);
  const columns = Array.from({ length: Math.min(width, MOST_COLUMNS) }, (_, at) => at);
  const header = rows[0]?.every(isNumber) ? undefined : rows.shift();
  const sample = rows.slice(0, 100);
  const kinds = columns.map((at) => (sample.every((row) => !row[at] || isNumber(row[at])) ? "number" : ""));
  const line = (tag: "td" | "th", row: string[]) =>
    element("tr", {}, ...columns.map((at) => element(row[at] ? tag : "td", { className: kinds[at] }, row[at])));

  const body = element("tbody");
  appendInBatches(body, rows, (row) => line("td", row));
  const caption = titles.length > 0 && element("caption", {}, titles.join("\n"));
  const grid = element(
    "table",
    { className: "cells" },
    caption,
    header && element("thead", {}, line("th", header)),
    body,
  );
  return width > MOST_COLUMNS ? element("div", {}, note(words.onlyColumns(MOST_COLUMNS)), grid) : grid;
}
