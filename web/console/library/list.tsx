import type { ComponentChildren, VNode } from "preact";
import { day } from "../../src/format";
import { type Project, useMayEdit } from "../account";
import { op } from "../api";
import { href } from "../route";
import { usePages } from "../ui/loading";
import { Screen } from "../ui/screen";
import { Empty, Loaded } from "../ui/states";
import { More } from "../ui/table";
import { words } from "../words";
import { extentOf } from "./contents";
import { Thumbnail } from "./thumbnail";

interface ShelfProps {
  projectId: string;
  collectionId?: string;
  empty: ComponentChildren;
}

export function Shelf({ projectId: project_id, collectionId: collection_id, empty }: ShelfProps): VNode {
  const pages = usePages(
    (cursor) => op("library.list", { project_id, collection_id, limit: 48, cursor }),
    [project_id, collection_id],
  );
  return (
    <>
      <Loaded of={pages}>
        {(entries) =>
          entries.length === 0 ? (
            <Empty>{empty}</Empty>
          ) : (
            <ul class="shelf">
              {entries.map((entry) => (
                <li key={entry.id}>
                  <a href={href("library", entry.target_type, entry.id)}>
                    <Thumbnail entry={entry} />
                    <bdi>{entry.name}</bdi>
                    <span class="muted">{extentOf(entry)}</span>
                    <span class="muted">{day(entry.created_at)}</span>
                  </a>
                </li>
              ))}
            </ul>
          )
        }
      </Loaded>
      <More pages={pages} />
    </>
  );
}

export function Library({ project }: { project: Project }): VNode {
  const mayShare = useMayEdit(project.id);
  const empty = (
    <p>
      {words.libraryIsEmpty} {mayShare && <a href={href("share")}>{words.shareSomething}</a>}
    </p>
  );
  return (
    <Screen title={words.screens.library}>
      <Shelf projectId={project.id} empty={empty} />
    </Screen>
  );
}
