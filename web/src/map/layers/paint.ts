// Draws shapes on a canvas, a slice at a time, so that the map answers to a finger meanwhile.
import type { Shape } from "./shapes";

/** The canvas's corner in pixels at the map's zoom, and the number of those in a pixel at zoom 0. */
export interface Viewport {
  left: number;
  top: number;
  width: number;
  height: number;
  scale: number;
}

/** Above this many in view, lines are thin and have no dark edge: quicker, and less of a blot. */
const CROWD = 1500;
/** A shape that is no larger, in pixels, is drawn as a dot. */
const SPECK = 3;
const POINTS_IN_A_SLICE = 6000;
export const MARGIN = 8;

function trace(context: CanvasRenderingContext2D, shape: Shape, { left, top, scale }: Viewport): number {
  let points = 0;
  for (const ring of shape.rings) {
    let lastX = NaN;
    let lastY = NaN;
    for (let at = 0; at < ring.length; at += 2) {
      const x = (ring[at] ?? 0) * scale - left;
      const y = (ring[at + 1] ?? 0) * scale - top;
      if (Math.abs(x - lastX) + Math.abs(y - lastY) < 1 && at < ring.length - 2) continue;
      if (at === 0) context.moveTo(x, y);
      else context.lineTo(x, y);
      lastX = x;
      lastY = y;
      points++;
    }
  }
  return points;
}

/** Yields after each slice. */
export function* paint(context: CanvasRenderingContext2D, shapes: Shape[], view: Viewport, color: string) {
  const { left, top, width, height, scale } = view;
  const [west, north] = [(left - MARGIN) / scale, (top - MARGIN) / scale];
  const [east, south] = [(left + width + MARGIN) / scale, (top + height + MARGIN) / scale];
  const inView = shapes.filter((it) => it.right >= west && it.left <= east && it.bottom >= north && it.top <= south);
  const isCrowded = inView.length > CROWD;
  // A line of one device pixel is drawn several times faster than a wider one.
  const lineWidth = isCrowded ? 1 / context.getTransform().a : 2;
  Object.assign(context, { fillStyle: color, strokeStyle: color, lineWidth, lineJoin: "round" });
  let points = 0;

  for (const shape of inView) {
    if (points > POINTS_IN_A_SLICE) {
      points = 0;
      yield;
    }
    const { type } = shape.geometry;
    const [x, y] = [shape.left * scale - left, shape.top * scale - top];
    const [across, down] = [(shape.right - shape.left) * scale, (shape.bottom - shape.top) * scale];
    if (isCrowded && Math.max(across, down) <= SPECK) {
      if (type === "Point") context.fillRect(x - 1.5, y - 1.5, 3, 3);
      else context.fillRect(x, y, Math.max(across, 1), Math.max(down, 1));
      points++;
      continue;
    }
    const isDot = Math.max(across, down) <= SPECK;
    context.beginPath();
    if (isDot) context.arc(x, y, type === "Point" ? 4 : 1.5, 0, 2 * Math.PI);
    points += isDot ? 8 : trace(context, shape, view);
    if (isDot || type === "Polygon") {
      context.globalAlpha = isDot ? 1 : 0.08;
      context.fill("evenodd");
      context.globalAlpha = 1;
    }
    if (!isCrowded) {
      // The dark edge keeps the line visible on imagery of any colour.
      Object.assign(context, { strokeStyle: "#00000066", lineWidth: lineWidth + 2 }).stroke();
      Object.assign(context, { strokeStyle: color, lineWidth });
    }
    context.stroke();
  }
}
