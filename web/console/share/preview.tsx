// What the recipient will get, under the terms as they stand.
import type { VNode } from "preact";
import { type Entry, targetOf } from "../api";
import { Contents } from "../library/contents";
import { Thumbnail } from "../library/thumbnail";
import { type Area, mayReach } from "../map/area";
import { AreaEditor } from "../map/area-editor";
import { LayerMap } from "../map/layer-map";
import { boundsOf, rastersOf } from "../map/view";
import { useStore } from "../store";
import { words } from "../words";
import type { Draft } from "./draft";
import { type Terms, isNarrowed, mayDownload } from "./terms";
import { Unshown } from "./unshown";

const EXAMPLE_RECIPIENT = "name@example.org";

function describe(terms: Terms): string {
  if (terms.maxZoom) return words.seesNoPhotos;
  return mayDownload(terms) ? words.mayLookAndDownload : words.mayOnlyLook;
}

function WithinArea({ entry, area }: { entry: Entry; area: Area }): VNode {
  const layers = entry.layers.filter((layer) => mayReach(area, boundsOf(layer)));
  return layers.length > 0 ? (
    <Contents entry={{ ...entry, layers, undrawn: [] }} hasSize={false} />
  ) : (
    <p class="note" role="alert">
      {words.areaIsBeside}
    </p>
  );
}

export function Preview({ entry, draft, unshown = [] }: { entry: Entry; draft: Draft; unshown?: string[] }): VNode {
  const [terms, { stage }] = [useStore(draft.terms), useStore(draft.outcome)];
  const drawing = {
    ...targetOf(entry),
    max_zoom: /^([12]?\d|30)$/.test(terms.maxZoom) ? Number(terms.maxZoom) : null,
    watermark: terms.watermark.trim().replaceAll("{recipient}", EXAMPLE_RECIPIENT).slice(0, 100) || null,
  };
  return (
    <>
      {rastersOf(entry).length > 0 ? (
        <LayerMap entry={entry} drawing={drawing}>
          {(map) => (
            <AreaEditor map={map} area={terms.area} onChange={(area) => stage || draft.terms.update({ area })} />
          )}
        </LayerMap>
      ) : (
        entry.pictures > 0 && !isNarrowed(terms) && <Thumbnail entry={entry} large />
      )}
      {terms.area ? (
        <WithinArea entry={entry} area={terms.area} />
      ) : (
        <>
          <p>{describe(terms)}</p>
          {!mayDownload(terms) && <Unshown names={unshown} />}
          <Contents entry={entry} />
        </>
      )}
    </>
  );
}
