import type { ComponentChildren, VNode } from "preact";
import type { Link } from "../api";
import { href } from "../route";
import type { Pages } from "../ui/loading";
import { PagedTable } from "../ui/table";
import { Time } from "../ui/time";
import { count } from "../units";
import { words } from "../words";

export const PAGE = { count: false, limit: 50 } as const;

export const nameOf = ({ label }: Pick<Link, "label">): string => label?.trim() || words.unlabelled;

export const usedOf = (used: number, most: number | null): string =>
  most === null ? count(used) : words.partOf(count(used), count(most));

export function Status({ link: { status } }: { link: Link }): VNode {
  return <span class={`badge ${status}`}>{words.linkStates[status]}</span>;
}

export function LinkTable({ pages, empty }: { pages: Pages<Link>; empty: ComponentChildren }): VNode {
  return (
    <PagedTable
      name={words.screens.links}
      pages={pages}
      empty={empty}
      columns={[
        [
          words.label,
          (link) => (
            <a href={href("links", link.id)} dir="auto">
              {nameOf(link)}
            </a>
          ),
        ],
        [words.status, (link) => <Status link={link} />],
        [words.meteredUnits.views, (link) => usedOf(link.access_count, link.max_views), "amount"],
        [words.lastOpened, (link) => <Time of={link.last_accessed_at} />],
        [words.expires, (link) => <Time of={link.expires_at} otherwise={words.never} />],
      ]}
    />
  );
}
