import assert from "node:assert/strict";
import test from "node:test";
import { PHONE, shown, useRig } from "./support/browser.js";
import { eventually, isDrawn, reads } from "./support/checks.js";
import { press } from "./support/hands.js";
import { GRASS, PAGE, ground, jobFiles, spot } from "./support/job.js";
import { TILES, allLoaded, tileZooms } from "./support/map.js";

const rig = useRig();
const USED_UP = "reached the amount of use";

const shareJob = (fields) => rig.postern.shareFolder("Pile survey", jobFiles(), { browse: true, ...fields });

test("a link with an area opens on that area, and shows nothing beside it", async (t) => {
  const corners = [[-24, -24], [-8, -24], [-24, -8], [-24, -24]];
  const area = { type: "Polygon", coordinates: [corners.map((corner) => ground(...corner))] };
  const { page } = await rig.open(t, await shareJob({ area }));
  await allLoaded(page);
  await isDrawn(page, () => spot(page, -18, -18), GRASS);
  await isDrawn(page, () => spot(page, -14, -14), PAGE);
  await page.getByRole("link", { name: "Files" }).click();
  await page.getByRole("searchbox").fill(".pdf");
  await page.locator(".folder-content").getByText("Nothing has that in its name").waitFor();
});

test("a link with a zoom limit offers no measuring", async (t) => {
  const { page } = await rig.open(t, await shareJob({ max_zoom: 18 }));
  await allLoaded(page);
  assert.equal(await page.getByRole("button", { name: "Measure" }).count(), 0);
});

test("past a zoom limit, tiles are enlarged only if they have no watermark", async (t) => {
  const deepest = async (fields) => {
    const { page, requests } = await rig.open(t, await shareJob({ max_zoom: 17, ...fields }));
    await allLoaded(page);
    return Math.max(...tileZooms(requests));
  };
  assert.equal(await deepest({}), 17);
  assert.ok((await deepest({ watermark: "For Ana" })) >= 19);
});

test("the page says when the budget is used up", async (t) => {
  const { page } = await rig.open(t, await shareJob({ budget: { tiles: 1 }, shows: ["maps"] }), PHONE);
  await page.locator("img.leaflet-tile-loaded").first().waitFor();
  await page.reload();
  await page.getByRole("button", { name: "Zoom out" }).click();
  await shown(page, USED_UP);

  const file = await rig.postern.shareFile("cloud.las", "x".repeat(99), { permission: "download", budget: { bytes_out: 98 } });
  const tab = await rig.open(t, file);
  await tab.page.getByRole("button", { name: "Download", exact: true }).click();
  await shown(tab.page, USED_UP);
});

test("vectors, values and measurements say that the budget is used up, as tiles do", async (t) => {
  const link = await shareJob({ budget: { tiles: 1 } });
  const { page } = await rig.open(t, link);
  await eventually(async () => assert.equal((await rig.postern.record(link)).status, "over_budget"));
  // Without tiles, only the vector layer can cause a notice.
  await page.route(TILES, () => {});
  await page.reload();
  await shown(page, new RegExp(`boundary.*${USED_UP}`));

  const click = async (east, north) => {
    const { x, y } = await spot(page, east, north);
    await page.mouse.click(x, y);
  };
  await click(6, 0);
  await reads(page.locator(".result:visible"), new RegExp(USED_UP));
  await press(page, "Measure");
  await click(-20, 0);
  await click(20, 0);
  await reads(page.locator(".measuring"), new RegExp(USED_UP));
});
