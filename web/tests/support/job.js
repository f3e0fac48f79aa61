// The job that make_job.py writes, and where its places are on the screen.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, readdirSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const [GRASS, SAND, PAGE] = [
  [70, 130, 60],
  [200, 170, 120],
  [246, 245, 241],
];
export const [RED, BLUE, GREEN, YELLOW] = [
  [255, 0, 0],
  [0, 0, 255],
  [0, 255, 0],
  [255, 255, 0],
];
export const [SECOND_PAGE, THIRD_PAGE] = [
  [255, 192, 128],
  [128, 192, 255],
];
const TOP = { lon: 11, lat: 48 };
const METRES_IN_A_DEGREE = { east: 74_625.4, north: 111_190.3 };

let files;

/** By their paths. */
export function jobFiles() {
  if (files) return files;
  assert.ok(process.env.POSTERN_PYTHON, "Set POSTERN_PYTHON to a Python with the packages of tests/requirements.txt");
  const folder = mkdtempSync(join(tmpdir(), "postern-job-"));
  execFileSync(process.env.POSTERN_PYTHON, [fileURLToPath(new URL("make_job.py", import.meta.url)), folder]);
  const paths = readdirSync(folder, { recursive: true }).filter((path) => statSync(join(folder, path)).isFile());
  files = Object.fromEntries(paths.map((path) => [path, readFileSync(join(folder, path))]));
  rmSync(folder, { recursive: true });
  return files;
}

const links = new Map();

/** One link for all the tests of a file, with downloads off. */
export function jobLink(postern) {
  if (!links.has(postern)) links.set(postern, postern.shareFolder("Pile survey", jobFiles(), { browse: true }));
  return links.get(postern);
}

/** The position that lies so many metres from the cone's top. */
export const ground = (east, north) => [
  TOP.lon + east / METRES_IN_A_DEGREE.east,
  TOP.lat + north / METRES_IN_A_DEGREE.north,
];

/** Where a position is in the window, by the view that the URL names. */
export async function onScreen(page, [lon, lat]) {
  await page.waitForURL(/at=/);
  // The URL follows the map after a pause, which a timer that is set later in the same page outlasts.
  await page.evaluate(() => new Promise((resolve) => setTimeout(resolve, 160)));
  const [zoom, middleLat, middleLon] = page
    .url()
    .match(/at=([^&]+)/)[1]
    .split("/")
    .map(Number);
  const { x, y, width, height } = await page.getByRole("application").boundingBox();
  const pixelsInADegree = (256 * 2 ** zoom) / 360;
  const northing = (degrees) => (Math.asinh(Math.tan((degrees * Math.PI) / 180)) * 180) / Math.PI;
  return {
    x: x + width / 2 + (lon - middleLon) * pixelsInADegree,
    y: y + height / 2 - (northing(lat) - northing(middleLat)) * pixelsInADegree,
  };
}

export const spot = (page, east, north) => onScreen(page, ground(east, north));
