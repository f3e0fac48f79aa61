// One layer in the list: its switch, its legend, and the settings that fold out.
import type { Legend, TileJson } from "../../answers";
import { type Choice, button, iconButton, labelled, offer, spinner } from "../../controls";
import { box, element, fill } from "../../dom";
import { percent } from "../../format";
import { words } from "../../words";
import type { Camera } from "../camera";
import type { MapLayer } from "./layer";
import { legendKey, painted } from "./legend";
import { Raster } from "./raster";
import type { Stack } from "./stack";
import { Vector } from "./vector";

function styleChoices({ profiles }: TileJson): Choice[] {
  const builtIn: Record<string, string> = words.styles;
  return profiles.map(({ name, title, saved }) => [name, (!saved && builtIn[name]) || title]);
}

function settings(stack: Stack, camera: Camera, layer: MapLayer) {
  const opacity = element("input", { type: "range", min: "0", max: "100", step: "5" });
  opacity.oninput = () => {
    layer.opacity = opacity.valueAsNumber / 100;
    stack.update();
  };
  const style = element("select", { onchange: () => layer instanceof Raster && stack.restyle(layer, style.value) });
  const styleField = labelled(words.showAs, style);
  const zoomTo = button("fit", words.zoomTo, () => {
    if (!stack.shown.includes(layer)) stack.turn(layer, true);
    camera.fit(layer.bounds);
  });
  const toTop = button("top", words.toTop, () => stack.turn(layer, true));

  const refresh = () => {
    opacity.valueAsNumber = layer.opacity * 100;
    opacity.setAttribute("aria-valuetext", percent(layer.opacity));
    const tiles = layer instanceof Raster ? layer.tiles : undefined;
    styleField.hidden = !tiles || tiles.profiles.length < 2;
    if (tiles) offer(style, styleChoices(tiles), (layer as Raster).profile ?? tiles.profile);
    const rivals = stack.shown.filter(({ info }) => info.kind === layer.info.kind);
    const isCovered = !stack.pair && rivals.indexOf(layer) > 0;
    if (!isCovered && document.activeElement === toTop) zoomTo.focus();
    toTop.hidden = !isCovered;
  };
  return { node: box("settings", styleField, labelled(words.opacity, opacity), box("row", zoomTo, toTop)), refresh };
}

export function layerRow(stack: Stack, camera: Camera, layer: MapLayer) {
  const { name, content, features } = layer.info;
  const check = element("input", { type: "checkbox" });
  check.onchange = () => {
    stack.turn(layer, check.checked);
    if (layer.isOn) camera.bringIntoView(layer.bounds);
  };
  const kind = features === null ? words.contents[content] : words.featureCount(features);
  const text = box("label", element("bdi", { className: "name" }, name), element("span", { className: "muted" }, kind));
  const [busy, legend] = [spinner(), element("div", { className: "key" })];
  const title = element("label", {}, check, text, busy, layer instanceof Vector && painted("swatch", layer.color));

  let unfolded: ReturnType<typeof settings> | undefined;
  const fold = iconButton("down", words.settingsOf(name), () => unfold(!unfolded));
  const node = element("li", {}, box("row", title, fold), legend);
  let shownLegend: Legend | null | undefined;

  const unfold = (isOpen: boolean) => {
    unfolded?.node.remove();
    unfolded = isOpen ? settings(stack, camera, layer) : undefined;
    fold.setAttribute("aria-expanded", String(isOpen));
    if (!unfolded) return;
    unfolded.refresh();
    node.append(unfolded.node);
    if (node.isConnected) node.scrollIntoView({ block: "nearest" });
  };
  const refresh = () => {
    check.checked = layer.isDrawn;
    busy.hidden = !layer.isLoading;
    const wanted = layer.isDrawn && layer instanceof Raster ? layer.tiles?.color_legend : undefined;
    if (wanted !== shownLegend) fill(legend, wanted && legendKey(wanted));
    shownLegend = wanted;
    unfolded?.refresh();
  };
  unfold(stack.layers.length === 1);
  refresh();
  return { node, refresh };
}
