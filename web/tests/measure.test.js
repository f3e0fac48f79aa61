import assert from "node:assert/strict";
import { test } from "node:test";
import { PHONE, shown, useRig } from "./support/browser.js";
import { isAccessible, reads } from "./support/checks.js";
import { keys, press, slide, tabTo, tap, times } from "./support/hands.js";
import { jobFiles, jobLink, spot } from "./support/job.js";

const rig = useRig();
const openJob = async (t, options) => rig.open(t, await jobLink(rig.postern), options);
const result = (page) => page.locator(".result:visible");

async function click(page, ...places) {
  for (const place of places) {
    const { x, y } = await spot(page, ...place);
    await page.mouse.click(x, y);
  }
}

test("a tap tells the place, the height under the picture and a feature's properties, as text", async (t) => {
  const { page, failures } = await openJob(t, PHONE);
  await page.locator(".stage canvas").waitFor();
  await tap(page, await spot(page, 6, 0));
  await reads(
    result(page),
    /(48\.0000|47\.9999)\d\d, 11\.0000[78]\d Height 25(2\.[89]|3\.[01])\d m dsm .*name <b>Pile<\/b> & co/,
  );
  await isAccessible(page);
  await press(page, "Measure this");
  await reads(result(page), /Area 900 m² Volume above base 904\.\d m³/);
  await press(page, "Close");
  await tap(page, await spot(page, -38, 38));
  await shown(page, "There are no values here");
  assert.deepEqual(failures, []);
});

test("a line has a length and a profile, in metres or feet", async (t) => {
  const { page } = await openJob(t);
  await press(page, "Measure");
  await click(page, [-20, 0]);
  const { x, y } = await spot(page, 20, 0);
  await page.mouse.dblclick(x, y);
  await reads(result(page), /Length (39\.[789]|40\.[012])\d m New 25(5\.[89]\d|6\.00) m 250\.00 m/);
  const chart = page.getByRole("slider", { name: "Height profile" });
  await tabTo(page, chart);
  await keys(page, ...times(25, "ArrowRight"));
  assert.match(await chart.getAttribute("aria-valuetext"), /^25[56]\.\d\d\sm at (19|20)\.\d\d\sm$/);
  await isAccessible(page);
  await press(page, "Feet");
  await reads(result(page), /Length 13[01]\.\d ft .* 820\.21 ft/);
  await reads(page.locator(".leaflet-control-scale"), /ft$/);
});

test("an outline's points move, undo, and say when it crosses itself", async (t) => {
  const { page } = await openJob(t);
  await press(page, "Measure");
  await press(page, "Area, volume");
  await click(page, [-20, 20], [20, 20], [-20, -20], [20, -20]);
  await shown(page, "crosses itself");
  await press(page, "Undo");
  await reads(result(page), /Area (79|80)\d m²/);
  const [from, to] = [await spot(page, -20, -20), await spot(page, -20, 0)];
  await page.mouse.move(from.x, from.y);
  await page.mouse.down();
  await page.mouse.move(to.x, to.y, { steps: 4 });
  await page.mouse.up();
  await reads(result(page), /Area (39|40)\d m²/);
  await page.getByRole("button", { name: "Point 3" }).press("Delete");
  await shown(page, "Mark three or more points");
  await press(page, "Undo");
  await press(page, "Undo");
  await reads(result(page), /Area (79|80)\d m²/);
});

test("a finger moves a point, and an outline past the data says so", async (t) => {
  const { page } = await openJob(t, PHONE);
  await press(page, "Measure");
  await press(page, "Area, volume");
  for (const corner of [
    [-20, 20],
    [20, 20],
    [0, -10],
  ])
    await tap(page, await spot(page, ...corner));
  await reads(result(page), /Area (59|60)\d m²/);
  await slide(page, [await spot(page, -20, 20), await spot(page, -38, 38)]);
  await reads(result(page), /Only \d\d% of the area has values/);
});

test("another base gives other volumes", async (t) => {
  const { page } = await openJob(t);
  await page.locator(".stage canvas").waitFor();
  await click(page, [5, 5]);
  await press(page, "Measure this");
  const base = page.getByLabel("Base height (m)");
  await base.fill("253");
  await base.press("Enter");
  // The cone's upper half is an eighth of it.
  await reads(result(page), /Volume below base 1,908 m³ .*Volume above base 113\.\d m³/);
  await press(page, "Feet");
  assert.equal(await page.getByLabel("Base height (ft)").inputValue(), "830.05");
  await reads(result(page), /9,68\d ft² .* 147\.\d yd³/);
});

test("a reading from an overview says so", async (t) => {
  const { page } = await openJob(t);
  await page.route("**/share.measure", async (route) => {
    const json = await (await route.fetch()).json();
    await route.fulfill({ json: { ...json, from_overview: true, resolution_m: 0.8 } });
  });
  await press(page, "Measure");
  await click(page, [-20, 0], [20, 0]);
  await reads(result(page), /An estimate.* 0\.80 m pixels/);
});

test("with no height model there is an area and no volume", async (t) => {
  const { page, failures } = await rig.open(
    t,
    await rig.postern.shareFile("may.tif", jobFiles()["may.tif"], { browse: true }),
  );
  await press(page, "Measure");
  await click(page, [-20, 20], [20, 20], [20, -20], [-20, 20]);
  await reads(result(page), /Area (79|80)\d m² New/);
  assert.doesNotMatch(await result(page).innerText(), /Volume/);
  assert.deepEqual(failures, []);
});

test("a link without browse gives coordinates, and asks for no value", async (t) => {
  const { page, requests, failures } = await rig.open(t, await rig.postern.shareFile("dsm.tif", jobFiles()["dsm.tif"]));
  await click(page, [0, 0]);
  await reads(result(page), /^This spot Lat\., long\. [\d.]+, [\d.]+$/);
  assert.equal(await page.getByRole("button", { name: "Measure" }).count(), 0);
  assert.deepEqual([...failures, ...requests.filter((url) => /share\.(point|browse)/.test(url))], []);
});
