// What the recipient will get, under the terms as they stand.
import type { VNode } from "preact";
import { type Entry, op, targetOf } from "../api";
import { Contents } from "../library/contents";
import { Thumbnail } from "../library/thumbnail";
import { type Area, geometryOf, isBeingDrawn } from "../map/area";
import { AreaEditor } from "../map/area-editor";
import { LayerMap } from "../map/layer-map";
import { rastersOf } from "../map/view";
import { useStore } from "../store";
import { useLoad } from "../ui/loading";
import { Loaded } from "../ui/states";
import { words } from "../words";
import type { Draft } from "./draft";
import { type Terms, isNarrowed, mayDownload } from "./terms";
import { Unshown } from "./unshown";

const EXAMPLE_RECIPIENT = "name@example.org";

function describe(terms: Terms): string {
  if (terms.maxZoom) return words.seesNoPhotos;
  return mayDownload(terms) ? words.mayLookAndDownload : words.mayOnlyLook;
}

/** The layers that the server finds in a finished area. */
function WithinArea({ entry, area }: { entry: Entry; area: Area }): VNode {
  const found = useLoad(
    (signal) => op("library.get", { ...targetOf(entry), area: geometryOf(area) }, signal),
    [entry.id, area],
  );
  return (
    <Loaded of={found}>
      {(within) =>
        within.layers.length + within.undrawn.length > 0 ? (
          <Contents entry={within} hasSize={false} />
        ) : (
          <p class="note" role="alert">
            {words.areaIsBeside}
          </p>
        )
      }
    </Loaded>
  );
}

export function Preview({ entry, draft, unshown = [] }: { entry: Entry; draft: Draft; unshown?: string[] }): VNode {
  const [terms, { stage }] = [useStore(draft.terms), useStore(draft.outcome)];
  const finishedArea = terms.area && !isBeingDrawn(terms.area) ? terms.area : null;
  const drawing = {
    ...targetOf(entry),
    area: finishedArea && geometryOf(finishedArea),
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
      {rastersOf(entry).length > 0 && !mayDownload(terms) && !terms.shows.includes("maps") && (
        <p class="note">{words.mapsAreOff}</p>
      )}
      {terms.area ? (
        finishedArea && <WithinArea entry={entry} area={finishedArea} />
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
