// What the recipient will get, under the terms as they stand.
import type { VNode } from "preact";
import { type Entry, targetOf } from "../api";
import { Contents } from "../library/contents";
import { Thumbnail } from "../library/thumbnail";
import { AreaEditor } from "../map/area-editor";
import { LayerMap } from "../map/layer-map";
import { rastersOf } from "../map/view";
import { useStore } from "../store";
import { words } from "../words";
import type { Draft } from "./draft";
import { isNarrowed } from "./terms";

const EXAMPLE_RECIPIENT = "name@example.org";

export function Preview({ entry, draft }: { entry: Entry; draft: Draft }): VNode {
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
        entry.pictures > 0 && <Thumbnail entry={entry} large />
      )}
      <p>{terms.mayDownload && !isNarrowed(terms) ? words.mayLookAndDownload : words.mayOnlyLook}</p>
      <Contents entry={entry} />
    </>
  );
}
