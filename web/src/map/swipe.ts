// Two layers side by side, with a divider to drag between them.
import type * as leaflet from "leaflet";
import { type Choice, offer } from "../controls";
import { box, element, onKeys, setAttributes } from "../dom";
import { percent } from "../format";
import { icon } from "../icons";
import { words } from "../words";
import type { MapLayer } from "./layers/layer";
import type { Pair, Stack } from "./layers/stack";

const KEY_STEP = 0.05;
/** Past the window's edge, in pixels, so that a zoom's animation uncovers nothing. */
const FAR = 1e5;

/** The top layer and the one most like it, in the order of their names, which is often that of their dates. */
export function likelyPair(stack: Stack): Pair | null {
  const top = stack.shownRasters[0] ?? stack.shown[0] ?? stack.layers[0];
  if (!top) return null;
  const likeness = ({ info, bounds, isOn }: MapLayer) =>
    Number(bounds.intersects(top.bounds)) * 8 +
    Number(info.kind === top.info.kind) * 4 +
    Number(isOn) * 2 +
    Number(info.content === top.info.content);
  const [other] = stack.layers.filter((it) => it !== top).sort((one, next) => likeness(next) - likeness(one));
  if (!other) return null;
  return top.info.name.localeCompare(other.info.name, undefined, { numeric: true }) < 0 ? [top, other] : [other, top];
}

function sideChooser(stack: Stack, side: 0 | 1): HTMLSelectElement {
  const select = element("select", {
    className: "floating",
    "aria-label": side === 0 ? words.leftSide : words.rightSide,
  });
  select.onchange = () => {
    const [chosen, { pair }] = [stack.layers[select.selectedIndex], stack];
    if (!chosen || !pair) return;
    const [mine, other] = side === 0 ? pair : [pair[1], pair[0]];
    // Choosing the other side's layer swaps the two.
    const kept = other === chosen ? mine : other;
    stack.compare(side === 0 ? [chosen, kept] : [kept, chosen]);
  };
  return select;
}

export function swipe(map: leaflet.Map, stack: Stack) {
  const limits = { "aria-valuemin": 0, "aria-valuemax": 100 };
  const grip = element("div", {
    className: "grip",
    tabIndex: 0,
    role: "slider",
    "aria-label": words.divider,
    ...limits,
  });
  grip.append(icon("sideways"));
  const divider = box("divider", grip);
  const choosers = [sideChooser(stack, 0), sideChooser(stack, 1)];
  const node = box("swipe", divider, box("sides", ...choosers));
  const choices = stack.layers.map(({ info }): Choice => [info.id, info.name]);
  let share = 0.5;
  let clipped: MapLayer[] = [];

  const clip = () => {
    if (clipped.length === 0) return;
    const { x, y } = map.containerPointToLayerPoint([Math.round(map.getSize().x * share), 0]);
    clipped.forEach(({ pane }, side) => {
      const [edge, top, bottom] = [side === 0 ? x - FAR : x + FAR, y - FAR, y + FAR];
      pane.style.clipPath = `polygon(${x}px ${top}px, ${edge}px ${top}px, ${edge}px ${bottom}px, ${x}px ${bottom}px)`;
    });
  };
  const moveTo = (wanted: number) => {
    share = Math.max(0, Math.min(1, wanted));
    divider.style.left = `${share * 100}%`;
    setAttributes(grip, { "aria-valuenow": Math.round(share * 100), "aria-valuetext": percent(share) });
    clip();
  };
  moveTo(share);
  map.on("move resize viewreset", clip);

  divider.onpointerdown = ({ pointerId, clientX: start }) => {
    const from = share;
    divider.setPointerCapture(pointerId);
    divider.onpointermove = ({ clientX }) => moveTo(from + (clientX - start) / map.getSize().x);
  };
  divider.onlostpointercapture = () => (divider.onpointermove = null);
  const [less, more] = [() => moveTo(share - KEY_STEP), () => moveTo(share + KEY_STEP)];
  onKeys(grip, {
    ArrowLeft: less,
    ArrowDown: less,
    ArrowRight: more,
    ArrowUp: more,
    Home: () => moveTo(0),
    End: () => moveTo(1),
  });

  stack.onChange(() => {
    for (const { pane } of clipped) pane.style.clipPath = "";
    clipped = stack.pair ?? [];
    node.hidden = !stack.pair;
    choosers.forEach((select, side) => stack.pair && offer(select, choices, stack.pair[side]?.info.id ?? ""));
    clip();
  });
  const isHiddenAt = (layer: MapLayer, spot: leaflet.LatLng) =>
    layer === stack.pair?.[map.latLngToContainerPoint(spot).x < map.getSize().x * share ? 1 : 0];
  return { node, grip, isHiddenAt };
}
