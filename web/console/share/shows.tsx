// Which kinds of content a link shows, and what its recipients can therefore read and keep.
import type { VNode } from "preact";
import type { Link } from "../api";
import { Check } from "../ui/form";
import { locale, words } from "../words";

export type Kind = Link["shows"][number];

/** The fields of a link that decide what it gives. */
export type Reach = Pick<Link, "target_type" | "permission" | "browse" | "shows" | "has_area" | "max_zoom">;

const LABELS: Record<Kind, string> = words.contentKinds;

export const ALL_KINDS = Object.keys(LABELS) as Kind[];

/** The kinds that the link's other terms leave possible. */
function possibleKinds({ target_type, browse, has_area, max_zoom }: Reach): Kind[] {
  const hasPreviews = browse && !has_area;
  const isPossible: Record<Kind, boolean> = {
    maps: browse || target_type === "item",
    vectors: browse,
    photos: hasPreviews && max_zoom === null,
    pdf: hasPreviews,
    text: hasPreviews,
  };
  return ALL_KINDS.filter((kind) => isPossible[kind]);
}

export function whatIsReadable(reach: Reach): string {
  if (reach.target_type === "document") return words.readsDocument;
  if (reach.permission === "download") return words.readsEveryFile;
  const shown = possibleKinds(reach).filter((kind) => reach.shows.includes(kind));
  if (shown.length === 0) return words.readsOnlyNames;
  return words.readsKinds(new Intl.ListFormat(locale).format(shown.map((kind) => words.readableKinds[kind])));
}

export function ShowsField({ reach, onChange }: { reach: Reach; onChange(shows: Kind[]): void }): VNode {
  const givesAll = reach.target_type === "document" || reach.permission === "download";
  const offered = givesAll ? [] : possibleKinds(reach);
  const set = (changed: Kind, isOn: boolean) =>
    onChange(ALL_KINDS.filter((kind) => (kind === changed ? isOn : reach.shows.includes(kind))));
  return (
    <>
      {offered.length > 0 && (
        <fieldset class="choices">
          <legend>{words.linkShows}</legend>
          {offered.map((kind) => (
            <Check
              key={kind}
              label={LABELS[kind]}
              checked={reach.shows.includes(kind)}
              onChange={(isOn) => set(kind, isOn)}
            />
          ))}
        </fieldset>
      )}
      <p class="muted aside" aria-live="polite">
        {whatIsReadable(reach)}
      </p>
    </>
  );
}
