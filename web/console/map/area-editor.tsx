import * as leaflet from "leaflet";
import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import { FileButton } from "../ui/file-button";
import { useTask } from "../ui/form";
import { Failure } from "../ui/states";
import { words } from "../words";
import { type Area, isBeingDrawn, onMap, polygonsOf, readArea } from "./area";

const WORLD: leaflet.LatLngTuple[] = [
  [-85, -540],
  [-85, 540],
  [85, 540],
  [85, -540],
];

/** The server leaves out of the tiles what lies outside a finished area. Until then that is only dimmed. */
function picture(area: Area, isDrawing: boolean): leaflet.LayerGroup {
  const rings = polygonsOf(area)
    .flat()
    .map((ring) => ring.map(onMap));
  const corners = isDrawing ? rings.flat() : [];
  return leaflet.layerGroup([
    leaflet.polygon(corners.length >= 3 ? [WORLD, corners] : [], {
      className: "outside",
      stroke: false,
      fillOpacity: 0.55,
      interactive: false,
    }),
    leaflet.polygon(
      rings.filter((ring) => ring.length > 0),
      { className: "outline", fill: false, interactive: false },
    ),
    ...corners.map((corner) => leaflet.circleMarker(corner, { className: "corner", radius: 5, interactive: false })),
  ]);
}

interface AreaEditorProps {
  map: leaflet.Map;
  area: Area | null;
  onChange(area: Area | null): void;
}

export function AreaEditor({ map, area, onChange }: AreaEditorProps): VNode {
  const reading = useTask();
  const corners = area && "corners" in area ? area.corners : null;
  const isDrawing = area !== null && corners !== null && isBeingDrawn(area);

  useEffect(() => {
    const drawn = area && picture(area, isDrawing).addTo(map);
    return () => void drawn?.remove();
  }, [area, isDrawing]);

  useEffect(() => {
    if (!isDrawing) return;
    const add = ({ lng, lat }: leaflet.LatLng) => onChange({ corners: [...corners, [lng, lat]], isOpen: true });
    const handlers: leaflet.LeafletEventHandlerFnMap = {
      click: ({ latlng }) => add(latlng),
      keydown: ({ originalEvent: { key, target } }) =>
        key === "Enter" && target === map.getContainer() && add(map.getCenter()),
    };
    map.on(handlers).doubleClickZoom.disable();
    map.getContainer().classList.add("drawing");
    return () => {
      map.off(handlers).doubleClickZoom.enable();
      map.getContainer().classList.remove("drawing");
    };
  }, [corners, isDrawing]);

  const begin = () => {
    onChange({ corners: [], isOpen: true });
    map.getContainer().focus();
  };
  const read = async (file: File) => {
    const found = readArea(await file.text());
    onChange(found);
    map.fitBounds(polygonsOf(found).flat(2).map(onMap));
  };
  const button = (label: string, action: () => void, isOff = false) => (
    <button type="button" class="button" aria-disabled={isOff} onClick={isOff ? undefined : action}>
      {label}
    </button>
  );
  return (
    <>
      <div class="buttons">
        {area ? button(words.removeArea, () => onChange(null)) : button(words.drawArea, begin)}
        {isDrawing &&
          button(words.undoCorner, () => onChange({ corners: corners.slice(0, -1), isOpen: true }), !corners.length)}
        {isDrawing && button(words.finishArea, () => onChange({ corners }), corners.length < 3)}
        {!area && (
          <FileButton
            label={words.areaFromFile}
            takes="file"
            onChoose={([file]) => file && reading.run(() => read(file))}
          />
        )}
      </div>
      <p class="muted aside" role="status">
        {isDrawing ? `${words.howToDraw} ${words.corners(corners.length)}` : area && words.onlyTheArea}
      </p>
      {!area && <Failure failure={reading.failure} />}
    </>
  );
}
