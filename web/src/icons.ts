const SVG = "http://www.w3.org/2000/svg";

const OUTLINES = {
  close: "M6 6l12 12M18 6L6 18",
  download: "M12 4v11M7.5 10.5L12 15l4.5-4.5M5 19.5h14",
  file: "M6 3.5h8l4.5 4.5v12.5H6zM13.5 3.5v5h5",
  fit: "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5",
  info: "M12 3a9 9 0 1 0 0 18a9 9 0 0 0 0-18M12 11v5.5M12 7.6v.2",
  layers: "M12 4l9 5l-9 5l-9-5zM3 14.5l9 5l9-5",
  minus: "M5 12h14",
  plus: "M5 12h14M12 5v14",
};

export type IconName = keyof typeof OUTLINES;

export function icon(name: IconName): SVGElement {
  const [svg, path] = [document.createElementNS(SVG, "svg"), document.createElementNS(SVG, "path")];
  svg.setAttribute("viewBox", "0 0 24 24");
  svg.setAttribute("aria-hidden", "true");
  svg.classList.add("icon");
  path.setAttribute("d", OUTLINES[name]);
  svg.append(path);
  return svg;
}
