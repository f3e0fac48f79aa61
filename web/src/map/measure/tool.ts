// The measuring panel: it asks the server about the sketch whenever that changes.
import * as leaflet from "leaflet";
import type { AreaReading, LineReading, Measurable } from "../../answers";
import { isRefusal, measure } from "../../api";
import { aside, button, iconButton, labelled, offer, segments, setAvailable } from "../../controls";
import { type Child, box, element, fill, pause, turns } from "../../dom";
import { fixed } from "../../format";
import { whyInterrupted } from "../../messages";
import { factList } from "../../views/facts";
import { words } from "../../words";
import type { Camera } from "../camera";
import type { Raster } from "../layers/raster";
import type { Stack } from "../layers/stack";
import { Panel, narrow } from "../panel";
import { sourcesFor } from "../sources";
import { lengthUnit, onUnits, reading, unitSwitch } from "../units";
import { figuresOf } from "./figures";
import { addCursor, addRubberBand } from "./guides";
import { profileChart } from "./profile";
import { type Kind, Sketch } from "./sketch";

/** Points that come faster than this are measured together. */
const SETTLING_MS = 150;
const MOST_POINTS = 10_000;

export function measuringTool(camera: Camera, stack: Stack, home: HTMLElement) {
  const sketch = new Sketch(camera.map, () => void refresh());
  const [dropBand, onCursor] = [addRubberBand(camera.map, sketch), addCursor(camera.map, sketch)];
  const nextTurn = turns();
  let result: { answer: LineReading | AreaReading; source?: Raster } | undefined;
  let chosenSource: Raster | undefined;
  let baseMetres: number | undefined;
  /** The units of each layer, once an answer has told them. */
  const metresPerUnit = new Map<Raster | undefined, number>();

  const areaTitle = stack.rasters.some(({ holdsHeights }) => holdsHeights) ? words.areaAndVolume : words.area;
  const kinds = segments<Kind>(words.measure, { line: words.line, area: areaTitle }, (kind) => sketch.change({ kind }));
  const undo = iconButton("undo", words.undo, () => sketch.undo());
  const next = button(null, "", () => (sketch.isFinished ? start() : sketch.change({ isFinished: true })));
  const panel = new Panel("result measuring", words.measure, home, kinds.node, undo);
  const [headline, chart, rest] = [element("div", { role: "status" }), element("div"), element("div")];

  const source = element("select");
  source.onchange = () => {
    chosenSource = stack.rasters.find(({ info }) => info.id === source.value);
    void refresh();
  };
  const base = element("input", { type: "number", step: "any" });
  base.onchange = () => {
    baseMetres = Number.isFinite(base.valueAsNumber) ? base.valueAsNumber * lengthUnit().metres : undefined;
    void refresh();
  };
  const [sourceField, baseField] = [labelled(words.readFrom, source), labelled("", base)];
  const [baseHint, assumed] = [aside(words.baseHint), aside(words.metresAssumed)];
  const options = box("options", rest, baseField, baseHint, sourceField, assumed, unitSwitch());
  const more = element("details", {}, element("summary", {}, words.moreFigures), options);
  fill(panel.body, box("lead", headline, next), chart, more);

  function show(message?: Child): void {
    const { answer, source } = result ?? {};
    const figures = answer && figuresOf(answer, source);
    const cautions = figures?.cautions.map((text) => text && aside(text)) ?? [];
    fill(headline, figures ? factList(figures.headline, "headline") : aside(message), ...cautions);
    fill(rest, figures && factList(figures.rest));
    headline.classList.remove("stale");
    const isHeight = Boolean(source?.holdsHeights);
    const title = isHeight ? words.heightProfile : words.valueProfile;
    const isLine = source && answer?.type === "LineString";
    fill(
      chart,
      isLine && profileChart(answer, { title, onCursor, format: (value) => reading(value, answer, isHeight) }),
    );
    assumed.hidden = !isHeight || answer?.unit !== null;

    const used = isHeight && answer?.type === "Polygon" && answer.cut_m3 !== null ? answer.base : null;
    baseField.hidden = baseHint.hidden = used === null;
    const inChosenUnit = (metres: number) => metres / lengthUnit().metres;
    baseField.firstElementChild?.replaceChildren(words.baseIn(lengthUnit().name));
    base.placeholder = fixed(inChosenUnit((used ?? 0) * (answer?.metres_per_unit ?? 1)), 2);
    if (document.activeElement !== base)
      base.value = baseMetres === undefined ? "" : inChosenUnit(baseMetres).toFixed(2);
  }

  function showControls(): void {
    kinds.show(sketch.kind);
    setAvailable(undo, sketch.canUndo);
    next.textContent = sketch.isFinished ? words.startAgain : words.done;
    next.hidden = !sketch.geometry;
    camera.node.classList.toggle("drawing", panel.isOpen && !sketch.isFinished);
    dropBand();
    onCursor(null);
  }

  async function ask(geometry: Measurable, from?: Raster): Promise<LineReading | AreaReading> {
    const scale = metresPerUnit.get(from);
    const wanted = geometry.type === "Polygon" && from?.holdsHeights ? baseMetres : undefined;
    const answer = await measure(geometry, from?.info.id, wanted !== undefined && scale ? wanted / scale : undefined);
    metresPerUnit.set(from, answer.metres_per_unit ?? 1);
    return wanted !== undefined && !scale ? ask(geometry, from) : answer;
  }

  async function refresh(): Promise<void> {
    const [{ geometry, points, kind }, isLatest] = [sketch, nextTurn()];
    showControls();
    const sources = geometry ? sourcesFor(stack, leaflet.latLngBounds(points)) : [];
    const from = sources.find((it) => it === chosenSource) ?? sources[0];
    offer(
      source,
      sources.map(({ info }) => [info.id, info.name]),
      from?.info.id ?? "",
    );
    sourceField.hidden = !from;
    const tell = (message: Child) => {
      result = undefined;
      show(message);
    };
    if (!geometry) return tell(kind === "line" ? words.drawLine : words.drawArea);
    if (points.length >= MOST_POINTS) return tell(words.tooManyPoints(MOST_POINTS));
    headline.classList.add("stale");
    await pause(SETTLING_MS);
    if (!isLatest()) return;
    try {
      const answer = await ask(geometry, from);
      if (!isLatest()) return;
      result = { answer, source: from };
      show();
    } catch (failure) {
      const isCrossed = isRefusal(failure, 422) && kind === "area";
      if (isLatest()) tell(isCrossed ? words.crossesItself : whyInterrupted(failure));
    }
  }

  function start(from?: Measurable): void {
    baseMetres = undefined;
    more.open = !narrow.matches;
    sketch.reset(from);
    camera.node.focus({ preventScroll: true });
  }

  onUnits(() => result && show());
  return { panel, sketch, start };
}
