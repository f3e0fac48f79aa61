import type { ComponentChildren, VNode } from "preact";
import { words } from "../words";
import { Action } from "./form";
import type { Pages } from "./loading";
import { Empty, Loaded } from "./states";

export type Column<Row> = [head: string, cell: (row: Row) => ComponentChildren, kind?: "amount"];

interface TableProps<Row> {
  name: string;
  columns: Column<Row>[];
  /** What to do next, if there are no rows. */
  empty: ComponentChildren;
  actions?: (row: Row) => ComponentChildren;
}

/** On a phone each row becomes a block, in which a cell carries its column's name. */
export function Table<Row extends object>({
  name,
  rows,
  columns,
  empty,
  actions,
}: TableProps<Row> & { rows: Row[] }): VNode {
  if (rows.length === 0) return <Empty>{empty}</Empty>;
  return (
    <table aria-label={name}>
      <thead>
        <tr>
          {columns.map(([head, , kind]) => (
            <th scope="col" class={kind}>
              {head}
            </th>
          ))}
          {actions && (
            <th scope="col">
              <span class="unseen">{words.actions}</span>
            </th>
          )}
        </tr>
      </thead>
      <tbody>
        {rows.map((row, place) => (
          <tr key={"id" in row ? row.id : place}>
            {columns.map(([head, cell, kind]) => (
              <td data-head={head} class={kind}>
                <div>{cell(row) ?? "–"}</div>
              </td>
            ))}
            {actions && (
              <td class="row-actions">
                <div class="buttons">{actions(row)}</div>
              </td>
            )}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function More({ pages }: { pages: Pages<unknown> }): VNode | null {
  if (!pages.more) return null;
  return (
    <div class="buttons">
      <Action run={pages.more}>{words.showMoreRows}</Action>
    </div>
  );
}

export function PagedTable<Row extends object>({ pages, ...table }: TableProps<Row> & { pages: Pages<Row> }): VNode {
  return (
    <>
      <Loaded of={pages}>{(rows) => <Table rows={rows} {...table} />}</Loaded>
      <More pages={pages} />
    </>
  );
}
