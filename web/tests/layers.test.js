import assert from "node:assert/strict";
import { test } from "node:test";
import { PHONE, overflowsSideways, shown, useRig } from "./support/browser.js";
import { geoTiff } from "./support/images.js";

const rig = useRig();
const JOB = {
  "<b>cover.tif": geoTiff({ palette: true }),
  "dsm.tif": geoTiff({ placed: false }),
  "dsm.tfw": "0.001\n0\n0\n-0.001\n20\n40\n",
  "dsm.prj": "EPSG:4326",
  "dsm.tif.aux.xml": '<PAMDataset><PAMRasterBand band="1"><UnitType>foot</UnitType></PAMRasterBand></PAMDataset>',
  "report.txt": "Done.",
};
const tileOf = (page, profile) => page.locator(`.leaflet-tile-loaded[src*="profile=${profile}"]`).first().waitFor();

test("a folder opens as a map, and goes to each layer in the style that suits it", async (t) => {
  const link = await rig.postern.shareFolder("Job", JOB, { browse: true, max_views: 1 });
  const { page } = await rig.open(t, link, PHONE);
  const chooser = page.getByLabel("Layer");
  assert.deepEqual(await chooser.locator("option").allTextContents(), ["<b>cover", "dsm"]);
  await tileOf(page, "classes");
  await chooser.selectOption({ label: "dsm" });
  await tileOf(page, "elevation");
  assert.match(await page.getByLabel("Legend").innerText(), /^1,0\d\d ft\s+3,[45]\d\d ft$/);
  assert.equal(await overflowsSideways(page), false);
  await page.getByRole("button", { name: "Files" }).click();
  await shown(page, "report.txt");
  assert.equal(await page.getByRole("button", { name: "Download" }).count(), 0);
});

test("without browse, the same folder shows no map", async (t) => {
  const { page } = await rig.open(t, await rig.postern.shareFolder("Job", JOB));
  await shown(page, "does not show the files");
});
