import { drawing } from "./dom";

const EYE = "M2.5 12c2.4-4.2 5.6-6.3 9.5-6.3s7.1 2.1 9.5 6.3c-2.4 4.2-5.6 6.3-9.5 6.3S4.9 16.2 2.5 12z";
const PUPIL = "M12 9.2a2.8 2.8 0 1 0 0 5.6a2.8 2.8 0 0 0 0-5.6";
const SHEET = "M6 3.5h8l4.5 4.5v12.5H6zM13.5 3.5v5h5";

export const OUTLINES = {
  close: "M6 6l12 12M18 6L6 18",
  compare: "M12 3v18M8.5 6H4v12h4.5M15.5 6H20v12h-4.5",
  copy: "M9 9h11v11H9zM5.5 15H4V4h11v1.5",
  down: "M6.5 9.5L12 15l5.5-5.5",
  download: "M12 4v11M7.5 10.5L12 15l4.5-4.5M5 19.5h14",
  eye: EYE + PUPIL,
  eyeShut: `${EYE}${PUPIL}M4.5 19.5l15-15`,
  file: SHEET,
  fit: "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5",
  folder: "M3.5 5.5h6l2 2.5h9v11h-17z",
  grid: "M4 4h6.5v6.5H4zM13.5 4H20v6.5h-6.5zM4 13.5h6.5V20H4zM13.5 13.5H20V20h-6.5z",
  info: "M12 3a9 9 0 1 0 0 18a9 9 0 0 0 0-18M12 11v5.5M12 7.6v.2",
  layers: "M12 4l9 5l-9 5l-9-5zM3 14.5l9 5l9-5",
  left: "M14.5 6L8.5 12l6 6",
  list: "M4 6.5h16M4 12h16M4 17.5h16",
  locate: "M12 6a6 6 0 1 0 0 12a6 6 0 0 0 0-12M12 2.5V6M12 18v3.5M2.5 12H6M18 12h3.5M12 11.8v.4",
  map: "M3.5 6.5L9 4.5l6 2l5.5-2v13l-5.5 2l-6-2l-5.5 2zM9 4.5v13M15 6.5v13",
  minus: "M5 12h14",
  out: "M13.5 4.5h6v6M19.5 4.5l-8 8M17.5 14.5v5h-13v-13h5",
  photo: "M3.5 5h17v14h-17zM3.5 16l5-5l4.5 4.5l2.5-2.5l5 4.5M15.5 9v.2",
  plus: "M5 12h14M12 5v14",
  right: "M9.5 6l6 6l-6 6",
  ruler: "M2.8 16.2L16.2 2.8l5 5L7.8 21.2zM6.5 12.5l2 2M9.5 9.5l2 2M12.5 6.5l2 2",
  sideways: "M9 7.5L4.5 12L9 16.5M15 7.5l4.5 4.5l-4.5 4.5",
  text: `${SHEET}M9 13h6.5M9 16.5h6.5`,
  top: "M5 4.5h14M12 20V9M7.5 13.5L12 9l4.5 4.5",
  undo: "M8.5 5L4 9.5L8.5 14M4 9.5h10.5a5 5 0 0 1 0 10H11",
  video: "M3.5 5h17v14h-17zM10 9l5 3l-5 3z",
};

export type IconName = keyof typeof OUTLINES;

export function icon(name: IconName): SVGElement {
  const path = drawing("path", { d: OUTLINES[name] });
  return drawing("svg", { viewBox: "0 0 24 24", "aria-hidden": "true", class: "icon" }, path);
}
