import type { VNode } from "preact";
import { type Entry, type Link, type Target, op, targetOf } from "../api";
import { nameOf } from "../links/table";
import { replaceWith } from "../route";
import { Form } from "../ui/form";
import { useLoad } from "../ui/loading";
import { Loaded } from "../ui/states";
import { words } from "../words";
import { extentOf } from "./contents";
import { purge } from "./purge";

const NAMES_SHOWN = 5;

/** Includes those that are over budget, since a higher budget would make them work again. */
async function liveLinks(target: Target): Promise<{ items: Link[]; total: number }> {
  const statuses = ["active", "over_budget"] as const;
  const pages = await Promise.all(statuses.map((status) => op("share.link.list", { ...target, status })));
  return { items: pages.flatMap(({ items }) => items), total: pages.reduce((sum, { total }) => sum + (total ?? 0), 0) };
}

/** Says what will be lost first. `then` is the place to go afterwards. */
export function Erase({ entry, then }: { entry: Entry; then: string[] }): VNode {
  const target = targetOf(entry);
  const live = useLoad(() => liveLinks(target), []);
  const erase = async (linkIds: string[]) => {
    await purge(target);
    // They already lead nowhere. Revoking them records that the sharer meant them to end.
    await Promise.allSettled(linkIds.map((link_id) => op("share.link.revoke", { link_id })));
    replaceWith(...then);
  };
  return (
    <Loaded of={live}>
      {({ items, total }) => (
        <Form label={words.eraseForGood} danger submit={() => erase(items.map(({ id }) => id))}>
          <p>
            <strong dir="auto">{entry.name}</strong> ({extentOf(entry)})
          </p>
          <p>{words.eraseLoses}</p>
          <p>{total ? words.liveLinksEnd(total) : words.noLiveLink}</p>
          {items.length > 0 && (
            <ul>
              {items.slice(0, NAMES_SHOWN).map((link) => (
                <li>
                  <bdi>{nameOf(link)}</bdi>
                </li>
              ))}
            </ul>
          )}
          {entry.target_type === "collection" && <p>{words.linksToItsFilesEnd}</p>}
          {entry.collection_id && <p>{words.folderLinksLoseIt}</p>}
        </Form>
      )}
    </Loaded>
  );
}
