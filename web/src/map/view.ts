// The map with its tools, and what a tap or a key on it does.
import * as leaflet from "leaflet";
import type { Layers, Measurable, Visit } from "../answers";
import { button, explained, iconButton } from "../controls";
import { box, element, onKeys } from "../dom";
import { words } from "../words";
import { Camera } from "./camera";
import { keepInUrl } from "./fragment";
import { inspector } from "./inspect";
import { floatingLegends, layerList } from "./layers/list";
import { Stack } from "./layers/stack";
import { locateButton } from "./locate";
import { measuringTool } from "./measure/tool";
import { Panel, narrow } from "./panel";
import { useInQgis } from "./qgis";
import { likelyPair, swipe } from "./swipe";
import { addScale } from "./units";

/** Two clicks within this time zoom, and ask about no spot. */
const DOUBLE_CLICK_MS = 250;

export interface MapView {
  /** Switches a layer on and goes to it. */
  reveal(id: string): void;
}

/** Of the images that show or, with none, of whatever does. */
function extentOf(stack: Stack): leaflet.LatLngBounds {
  const layers = [stack.shownRasters, stack.shown, stack.layers].find(({ length }) => length > 0) ?? [];
  return layers.reduce((all, { bounds }) => all.extend(bounds), leaflet.latLngBounds([]));
}

function zoomButtons(camera: Camera, stack: Stack): HTMLElement {
  return box(
    "zoom floating",
    iconButton("plus", words.zoomIn, () => camera.map.zoomIn()),
    iconButton("minus", words.zoomOut, () => camera.map.zoomOut()),
    iconButton("fit", words.showWhole, () => camera.fit(extentOf(stack))),
    locateButton(camera, () => extentOf(stack)),
  );
}

/** `stage` must be laid out already. */
export function drawMap(stage: HTMLElement, visit: Visit, offered: Layers): MapView {
  const tools = element("div", { className: "tools floating", role: "group", "aria-label": words.tools });
  stage.append(tools);
  const camera = new Camera(stage);
  const { map } = camera;
  const stack = new Stack(map, offered.layers);

  const layersButton = button("layers", words.layers, () => layers.toggle());
  const measureButton = button("ruler", words.measure, () =>
    measuring.panel.isOpen ? measuring.panel.toggle(false) : measure(),
  );
  const compareButton = button("compare", words.compare, () => {
    stack.compare(stack.pair ? null : likelyPair(stack));
    if (stack.pair && narrow.matches) layers.toggle(false);
    if (stack.pair) divider.grip.focus();
  });
  const qgisButton = button("out", "QGIS", () => useInQgis(visit, stack));
  tools.append(layersButton);
  if (stack.layers.length > 1) tools.append(compareButton);
  const readsValues = visit.browse && visit.max_zoom === null;
  if (readsValues) tools.append(measureButton);
  if (stack.rasters.length > 0) tools.append(explained(qgisButton, words.useInQgis));

  const divider = swipe(map, stack);
  const layers = new Panel("layers", words.layers, layersButton);
  layers.body.append(layerList(stack, camera, offered.undrawn));
  const measuring = measuringTool(camera, stack, measureButton);
  const measure = (geometry?: Measurable) => {
    measuring.panel.toggle(true);
    measuring.start(geometry);
    makeRoom();
  };
  const spot = inspector(camera, stack, { readsValues, isHiddenAt: divider.isHiddenAt, measure });
  // In the order of the Tab key.
  tools.after(layers.node);
  stage.append(spot.panel.node, measuring.panel.node, divider.node, floatingLegends(stack), zoomButtons(camera, stack));

  const showStates = () => {
    layersButton.setAttribute("aria-expanded", String(layers.isOpen));
    measureButton.setAttribute("aria-pressed", String(measuring.panel.isOpen));
    compareButton.setAttribute("aria-pressed", String(stack.pair !== null));
    stage.classList.toggle("with-list", layers.isOpen);
    stage.classList.toggle("with-result", spot.panel.isOpen || measuring.panel.isOpen);
    stage.classList.toggle("comparing", stack.pair !== null);
    camera.hint.textContent = measuring.panel.isOpen ? words.measureKeys : words.mapKeys;
  };
  const makeRoom = () => camera.makeRoom(narrow.matches && (layers.isOpen || measuring.panel.isOpen));
  stack.onChange(showStates);
  layers.onToggle = (isOpen) => {
    if (isOpen && narrow.matches) spot.panel.toggle(false);
    showStates();
    makeRoom();
  };
  spot.panel.onToggle = (isOpen) => {
    if (!isOpen) spot.clear();
    showStates();
  };
  measuring.panel.onToggle = (isOpen) => {
    spot.panel.toggle(false);
    if (isOpen && narrow.matches) layers.toggle(false);
    if (!isOpen) {
      measuring.sketch.reset();
      makeRoom();
    }
    // While measuring, a double click finishes the line.
    map.doubleClickZoom[isOpen ? "disable" : "enable"]();
    showStates();
  };

  let timer: number;
  const press = (at: leaflet.LatLng, wait: number) => {
    clearTimeout(timer);
    if (measuring.panel.isOpen) measuring.sketch.add(at);
    // On a phone, a tap beside the list puts it away.
    else if (narrow.matches && layers.isOpen) layers.toggle(false);
    else timer = window.setTimeout(() => spot.inspect(at), wait);
  };
  map.on({ click: ({ latlng }) => press(latlng, DOUBLE_CLICK_MS), dblclick: () => clearTimeout(timer) });
  const pressMiddle = () => press(map.getCenter(), 0);
  onKeys(camera.node, {
    Enter: pressMiddle,
    " ": pressMiddle,
    Backspace: () => measuring.panel.isOpen && measuring.sketch.undo(),
    Escape: () => [spot, measuring].forEach(({ panel }) => panel.toggle(false)),
  });

  layers.toggle(!narrow.matches);
  keepInUrl(camera, stack, () => extentOf(stack));
  addScale(map);
  return {
    reveal(id) {
      const layer = stack.layers.find(({ info }) => info.id === id);
      if (!layer) return;
      stack.turn(layer, true);
      camera.bringIntoView(layer.bounds);
      layersButton.focus();
    },
  };
}
