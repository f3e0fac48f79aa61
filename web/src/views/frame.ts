// The full-window frame around the map, the files or a single photo or PDF.
import type { Bounds, FilesVisit } from "../answers";
import { brandMark } from "../brand";
import { iconButton, showDialog } from "../controls";
import { type Child, box, element, fill } from "../dom";
import { downloadsLeft, targetDownload } from "../files/download";
import { flatList } from "../files/flat-list";
import { fixed } from "../format";
import { words } from "../words";
import { type Fact, description, itemFacts } from "./facts";
import { heading, linkTerms } from "./sheet";

function extent([west, south, east, north]: Bounds): Fact[] {
  const span = (from: number, to: number) => words.span(`${fixed(from, 5)}°`, `${fixed(to, 5)}°`);
  return [
    [words.longitude, span(west, east)],
    [words.latitude, span(south, north)],
  ];
}

function showDetails(visit: FilesVisit, bounds?: Bounds): void {
  const item = visit.target_type === "item" && visit.target;
  const offersSideFiles = item && visit.permission === "download" && item.assets.some((file) => file.side_file);
  showDialog(
    words.details,
    brandMark(),
    element("p", { className: "full-title", dir: "auto" }, visit.label || visit.target.name),
    description(visit.target),
    item && itemFacts(item, ...(bounds ? extent(bounds) : [])),
    offersSideFiles && element("p", {}, words.keepTogether),
    item && flatList(visit, item.assets),
    linkTerms(visit),
  );
}

export function showFrame(visit: FilesVisit, top: { tabs?: Child; bounds?: Bounds }, ...content: Child[]): void {
  const details = iconButton("info", words.details, () => showDetails(visit, top.bounds));
  const actions = box("actions", details, targetDownload(visit));
  const header = element(
    "header",
    {},
    box("bar", brandMark(), heading(visit), top.tabs, actions),
    downloadsLeft(visit),
  );
  fill(document.body, box("frame", header, element("main", {}, ...content)));
}
