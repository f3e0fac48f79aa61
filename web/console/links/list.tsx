import type { VNode } from "preact";
import { type Project, useAccount, useMayEdit } from "../account";
import { type Input, op } from "../api";
import { href } from "../route";
import { session } from "../session";
import { Store, useStore } from "../store";
import { Check, Field, bound, options } from "../ui/form";
import { usePages, useSettled } from "../ui/loading";
import { Screen } from "../ui/screen";
import { words } from "../words";
import { LinkTable, PAGE } from "./table";

type Search = Input<"share.link.list">;

const ALL = { query: "", status: "all", order: "created_at", isMine: false };

/** Kept while a link is looked at. */
const filter = new Store(ALL);
session.listen(() => filter.set(ALL));

export function Links({ project }: { project: Project }): VNode {
  const [{ query, status, order, isMine }, { user }, mayShare] = [
    useStore(filter),
    useAccount(),
    useMayEdit(project.id),
  ];
  const search = {
    ...PAGE,
    project_id: project.id,
    query: useSettled(query).trim() || null,
    status: status as Search["status"],
    sort_by: order as Search["sort_by"],
    created_by: isMine ? user.id : null,
  };
  const pages = usePages((cursor) => op("share.link.list", { ...search, cursor }), [JSON.stringify(search)]);
  const first = mayShare ? <a href={href("share")}>{words.shareSomething}</a> : words.linksWillShow;
  return (
    <Screen title={words.screens.links}>
      <div class="card stack">
        <div class="filters" role="search">
          <Field label={words.searchLabels}>
            <input type="search" maxLength={256} {...bound(query, (query) => filter.update({ query }))} />
          </Field>
          <Field label={words.status}>
            <select {...bound(status, (status) => filter.update({ status }))}>
              {options({ all: words.all, ...words.linkStates })}
            </select>
          </Field>
          <Field label={words.sortBy}>
            <select {...bound(order, (order) => filter.update({ order }))}>{options(words.linkOrders)}</select>
          </Field>
          {mayShare && (
            <Check label={words.onlyMine} checked={isMine} onChange={(isMine) => filter.update({ isMine })} />
          )}
        </div>
        <LinkTable
          pages={pages}
          empty={
            search.query || status !== "all" || isMine ? (
              words.noLinkMatches
            ) : (
              <p>
                {words.noLinks} {first}
              </p>
            )
          }
        />
      </div>
    </Screen>
  );
}
