import assert from "node:assert/strict";
import { test } from "node:test";
import { PHONE, overflowsSideways, shown, useRig } from "./support/browser.js";
import { reads } from "./support/checks.js";
import { press } from "./support/hands.js";
import { SVG, geoTiff } from "./support/images.js";
import { allLoaded, layerSwitch, tileZooms } from "./support/map.js";
import { startHost, startPostern, startProxy } from "./support/server.js";

const rig = useRig();
const shareImage = (fields) => rig.postern.shareFile("heights.tif", geoTiff(), fields);
const drawn = (page) => page.locator('.leaflet-tile-loaded[src^="_tiles/"]').first().waitFor();
const legend = (page) => page.getByRole("group", { name: "Legend" });

test("an image is a map with a legend, a scale and details, and asks no other host", async (t) => {
  const link = await shareImage({ max_views: 1, permission: "download" });
  const { page, requests } = await rig.open(t, link, PHONE);
  await drawn(page);
  await reads(legend(page), /^1,0\d\d 3,[45]\d\d$/);
  assert.match(await page.locator(".leaflet-control-scale").innerText(), /^\d km$/);
  assert.equal(await overflowsSideways(page), false);
  await press(page, "Details");
  await shown(page, "10.00000° to 10.25600°");
  await page.reload();
  await drawn(page);
  assert.equal((await rig.postern.record(link)).access_count, 1);
  assert.ok(requests.every((url) => url.startsWith(`${rig.postern.url}/s/`) || url.startsWith("data:")));
});

test("another profile changes the tiles and the legend", async (t) => {
  const link = await shareImage();
  const config = { bands: [1], rescale: [[0, 5000]], colormap: "viridis" };
  const profile = { item_id: link.target_id, name: "<b>Wide</b>", type: "singleband", config };
  await rig.postern.op("visualization.profile.create", profile);
  const { page } = await rig.open(t, link);
  await page.getByLabel("Show as").selectOption({ label: profile.name });
  await legend(page).getByText("5,000").waitFor();
  await page.locator('.leaflet-tile-loaded[src*="Wide"]').first().waitFor();
  assert.equal(await page.getByRole("button", { name: "Download" }).count(), 0);
});

test("the keyboard zooms past the image's own resolution, where no more tiles are asked for", async (t) => {
  const { page, requests } = await rig.open(t, await shareImage());
  // The image's pixels match zoom 11.
  for (const zoom of [12, 13, 14]) {
    await allLoaded(page);
    await page.getByRole("application").press("Shift+Equal");
    await page.waitForURL(new RegExp(`at=${zoom}`));
  }
  assert.deepEqual([...tileZooms(requests)], [11]);
});

test("a revocation while the map is open is told", async (t) => {
  const link = await rig.postern.shareFile("heights.tif", geoTiff({ side: 2048 }));
  const { page } = await rig.open(t, link);
  await allLoaded(page);
  await rig.postern.revoke(link);
  await press(page, "Zoom in");
  await shown(page, "Your access has ended");
});

test("a TIFF that cannot be placed is shown as a picture, with the cause", async (t) => {
  const link = await rig.postern.shareFile("scan.tif", geoTiff({ placed: false }), { permission: "download" });
  const { page } = await rig.open(t, link);
  assert.match(await page.getByRole("alert").textContent(), /no georeferencing/);
  await page.getByRole("img", { name: "scan.tif" }).waitFor();
  assert.equal(await page.getByRole("button", { name: "Download" }).count(), 1);
});

test("behind a proxy's sub-path, the map has its base map and the file downloads", async (t) => {
  const referers = new Set();
  const basemap = await startHost((request, response) => {
    referers.add(request.headers.referer);
    response.writeHead(200, { "content-type": "image/svg+xml" }).end(SVG);
  });
  t.after(basemap.stop);
  const proxy = await startProxy("/gis/share", () => postern.url);
  t.after(proxy.stop);
  const credit = '© "Maps" <b>& co</b>';
  const postern = await startPostern({
    POSTERN_PUBLIC_URL: `${proxy.url}/gis/share`,
    POSTERN_BASEMAP_URL: `${basemap.url}/{z}/{x}/{y}.svg?a=1&b=2`,
    POSTERN_BASEMAP_ATTRIBUTION: credit,
  });
  t.after(postern.stop);

  const { page } = await rig.open(t, await postern.shareFile("heights.tif", geoTiff(), { permission: "download" }));
  await drawn(page);
  assert.equal(referers.size, 0, "the base map is asked for before it is switched on");
  await layerSwitch(page, "Base map").check();
  await page.locator(`.leaflet-tile-loaded[src^="${basemap.url}"]`).first().waitFor();
  assert.equal(await page.locator(".leaflet-control-attribution").textContent(), credit);
  assert.deepEqual([...referers], [undefined]);
  const [file] = await Promise.all([page.waitForEvent("download"), press(page, "Download")]);
  assert.deepEqual([file.suggestedFilename(), await file.failure()], ["heights.tif", null]);
});

test("a base map that cannot work stops the server from starting", async () => {
  await assert.rejects(startPostern({ POSTERN_BASEMAP_URL: "https://tiles.example/" }), /POSTERN_BASEMAP_URL/);
});
