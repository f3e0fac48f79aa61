import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { useAccount, useMayEdit } from "../account";
import { type Entry, type Target, op, targetOf } from "../api";
import { LinkTable, PAGE } from "../links/table";
import { LayerMap } from "../map/layer-map";
import { rastersOf } from "../map/view";
import { href } from "../route";
import { Draft } from "../share/draft";
import { Preview } from "../share/preview";
import { Result } from "../share/result";
import { TermsForm } from "../share/terms-form";
import { useStore } from "../store";
import { Opener } from "../ui/dialog";
import { useLoad, usePages } from "../ui/loading";
import { Screen, Section } from "../ui/screen";
import { Empty, Loaded } from "../ui/states";
import { words } from "../words";
import { Contents } from "./contents";
import { Erase } from "./erase";
import { Shelf } from "./list";
import { StyleEditor } from "./style-editor";
import { Thumbnail } from "./thumbnail";

function LinksTo({ title, target, empty }: { title: string; target: Target; empty?: string }): VNode | null {
  const pages = usePages((cursor) => op("share.link.list", { ...target, ...PAGE, cursor }), [target.target_id]);
  if (!empty && !pages.value?.length) return null;
  return (
    <Section title={title}>
      <LinkTable pages={pages} empty={empty} />
    </Section>
  );
}

function Shown({ entry }: { entry: Entry }): VNode {
  const [mayEdit, [layer]] = [useMayEdit(entry.project_id), rastersOf(entry)];
  const { id, target_type, collection_id } = entry;
  const up = collection_id ? ["library", "collection", collection_id] : ["library"];
  const actions = mayEdit && (
    <>
      <a class="button primary" href={href("library", target_type, id, "share")}>
        {words.createLink}
      </a>
      <Opener label={words.erase} look="danger">
        {() => <Erase entry={entry} then={up} />}
      </Opener>
    </>
  );
  const hasEditor = layer && mayEdit && target_type === "item";
  return (
    <Screen
      title={entry.name}
      back={[href(...up), collection_id ? words.folder : words.screens.library]}
      actions={actions}
    >
      {hasEditor ? (
        <StyleEditor entry={entry} layer={layer} />
      ) : (
        <Section title={words.details}>
          <div class={layer || entry.pictures > 0 ? "columns" : undefined}>
            <div class="stack">
              <LayerMap entry={entry} drawing={targetOf(entry)} />
              {!layer && entry.pictures > 0 && <Thumbnail entry={entry} large />}
            </div>
            <Contents entry={entry} />
          </div>
        </Section>
      )}
      <LinksTo title={words.screens.links} target={targetOf(entry)} empty={words.noLinkUsesIt} />
      {collection_id && (
        <LinksTo title={words.linksToFolder} target={{ target_type: "collection", target_id: collection_id }} />
      )}
      {target_type === "collection" && (
        <Section title={words.files}>
          <Shelf projectId={entry.project_id} collectionId={id} empty={words.folderIsEmpty} />
        </Section>
      )}
    </Screen>
  );
}

export function LibraryEntry({ target }: { target: Target }): VNode {
  return <Loaded of={useLoad(() => op("library.get", target), [])}>{(entry) => <Shown entry={entry} />}</Loaded>;
}

function Compose({ entry }: { entry: Entry }): VNode {
  const [{ policy }, mayEdit] = [useAccount().user, useMayEdit(entry.project_id)];
  const subject = { key: entry.id, projectId: entry.project_id, type: entry.target_type, finished: async () => entry };
  const draft = useMemo(() => new Draft(subject, policy), []);
  const { made } = useStore(draft.outcome);
  if (made) return <Result made={made} />;
  return (
    <Screen title={entry.name} back={[href("library", entry.target_type, entry.id), words.details]}>
      {mayEdit ? (
        <div class="columns">
          <Section title={words.whatTheyGet}>
            <Preview entry={entry} draft={draft} />
          </Section>
          <Section title={words.link}>
            <TermsForm draft={draft} name={entry.name} />
          </Section>
        </div>
      ) : (
        <Empty>{words.notAllowed}</Empty>
      )}
    </Screen>
  );
}

/** A further link to what is in the library. */
export function ShareEntry({ target }: { target: Target }): VNode {
  return <Loaded of={useLoad(() => op("library.get", target), [])}>{(entry) => <Compose entry={entry} />}</Loaded>;
}
