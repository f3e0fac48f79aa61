// What is at a tapped spot: coordinates, height, values and a feature's properties.
import * as leaflet from "leaflet";
import type { Measurable, PointValues } from "../answers";
import { point } from "../api";
import { aside, button, spinner } from "../controls";
import { type Child, box, element, fill, turns } from "../dom";
import { whyInterrupted } from "../messages";
import { type Fact, factList, property } from "../views/facts";
import { words } from "../words";
import type { Camera } from "./camera";
import type { Raster } from "./layers/raster";
import { type Shape, ringsOf } from "./layers/shapes";
import type { Stack } from "./layers/stack";
import { Vector } from "./layers/vector";
import { Panel } from "./panel";
import { sourcesFor } from "./sources";
import { onUnits, reading } from "./units";

const REACH = matchMedia("(pointer: coarse)").matches ? 14 : 7;

interface Options {
  /** False on a link that does not give values away. */
  readsValues: boolean;
  isHiddenAt(layer: Raster | Vector, spot: leaflet.LatLng): boolean;
  measure(geometry: Measurable): void;
}

function valueFacts(layer: Raster, answer: PointValues): Fact[] {
  const titles: Record<string, string> = words.bands;
  const bands = answer.values
    .map((value, at) => ({ value, name: answer.bands[at] ?? "", number: at + 1 }))
    .filter(({ name }) => name !== "alpha");
  if (bands.every(({ value }) => value === null)) return [];
  return bands.map(({ value, name, number }) => {
    const text = value === null ? words.noValue : reading(value, answer, layer.holdsHeights);
    if (bands.length > 1) return [titles[name] ?? words.band(number), text];
    const source = element("bdi", { className: "muted" }, layer.info.name);
    return [
      layer.holdsHeights ? words.height : words.value,
      element("span", {}, element("strong", {}, text), " ", source),
    ];
  });
}

function featureCard(layer: Vector, { feature, geometry, isPart }: Shape, { readsValues, measure }: Options): HTMLElement {
  const label = isPart ? words.measurePart : words.measureThis;
  const action = readsValues && geometry.type !== "Point" && button("ruler", label, () => measure(geometry));
  const top = box("row", element("h3", { dir: "auto" }, layer.info.name), action);
  return box(
    "feature",
    top,
    factList(Object.entries(feature.properties ?? {}).map(property)) || aside(words.noProperties),
  );
}

function outline({ geometry }: Shape): leaflet.Layer {
  const rings = ringsOf(geometry).map((ring) => ring.map(([lon, lat]) => leaflet.latLng(lat, lon)));
  const options = { className: "chosen", interactive: false };
  if (geometry.type !== "Point") return leaflet.polyline(rings, options);
  return leaflet.circleMarker([geometry.coordinates[1], geometry.coordinates[0]], { ...options, radius: 8 });
}

export function inspector(camera: Camera, stack: Stack, options: Options) {
  const panel = new Panel("result", words.thisSpot, camera.node);
  const [numbers, found, marks] = [
    element("div", { role: "status" }),
    element("div"),
    leaflet.layerGroup().addTo(camera.map),
  ];
  fill(panel.body, numbers, found);
  // It may scroll, and hold nothing else that takes the focus.
  panel.body.tabIndex = 0;
  const nextTurn = turns();
  let showNumbers = () => {};
  onUnits(() => showNumbers());

  /** The height model, even under a picture, and the top image. A picture's own numbers mean little beside a height. */
  const layersToRead = (spot: leaflet.LatLng): Raster[] => {
    const isThere = (layer: Raster) => layer.bounds.contains(spot) && !options.isHiddenAt(layer, spot);
    const models = sourcesFor(stack, spot.toBounds(0)).filter((layer) => layer.holdsHeights);
    const [heights, top] = [models.find(isThere) ?? models[0], stack.shownRasters.find(isThere)];
    const isTopOfUse = top && top !== heights && !(heights && top.info.content === "picture");
    return [heights, isTopOfUse && top].filter((layer): layer is Raster => Boolean(layer));
  };

  const showFeature = (spot: leaflet.LatLng) => {
    for (const layer of stack.shown) {
      const shape = layer instanceof Vector && !options.isHiddenAt(layer, spot) && layer.shapeAt(spot, REACH);
      if (!shape) continue;
      marks.addLayer(outline(shape));
      return fill(found, featureCard(layer, shape, options));
    }
    fill(found);
  };

  const inspect = async (spot: leaflet.LatLng) => {
    const isLatest = nextTurn();
    if (Math.abs(spot.lng) > 180 || Math.abs(spot.lat) > 85.06) return panel.toggle(false);
    // With a decimal point in every language: this is what other maps take when it is pasted.
    const place: Fact = [
      words.coordinates,
      element("span", { className: "whole" }, `${spot.lat.toFixed(6)}, ${spot.lng.toFixed(6)}`),
    ];
    const show = (facts: () => Fact[], remark?: Child) => {
      showNumbers = () => fill(numbers, factList([place, ...facts()]), remark && aside(remark));
      showNumbers();
    };
    const layers = options.readsValues ? layersToRead(spot) : [];
    marks.clearLayers();
    showFeature(spot);
    marks.addLayer(leaflet.circleMarker(spot, { radius: 5, className: "spot", interactive: false }));
    show(() => layers.map((layer) => [layer.holdsHeights ? words.height : words.value, spinner()]));
    panel.toggle(true);
    camera.uncover(spot);
    try {
      const read = async (layer: Raster) => [layer, await point(layer.info.id, [spot.lng, spot.lat])] as const;
      const answers = await Promise.all(layers.map(read));
      const facts = () => answers.flatMap(([layer, answer]) => valueFacts(layer, answer));
      if (isLatest()) show(facts, layers.length > 0 && facts().length === 0 && words.noValueHere);
    } catch (failure) {
      if (isLatest()) show(() => [], whyInterrupted(failure));
    }
  };
  return { panel, inspect, clear: () => marks.clearLayers() };
}
