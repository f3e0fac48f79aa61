import { unparse } from "papaparse";

/** What a spreadsheet would take for a formula, also after white space and in full width. */
const FORMULA = /^[\t\r]|^\s*[=+\-@＝＋－＠]/;

/** With a byte-order mark, without which Excel misreads UTF-8. */
export function csvOf(rows: (string | number | null)[][]): string {
  return `\ufeff${unparse(rows, { escapeFormulae: FORMULA, quotes: (cell) => typeof cell === "string" })}\r\n`;
}
