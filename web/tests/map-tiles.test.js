import assert from "node:assert/strict";
import test from "node:test";
import { PHONE, shown, useRig } from "./support/browser.js";
import { press } from "./support/hands.js";
import { geoTiff } from "./support/images.js";
import { TILES, allLoaded, openLayers } from "./support/map.js";

const rig = useRig();
const UNREACHABLE = "The server could not be reached";
const WINDOWS = {
  "a phone": PHONE,
  "a phone on its side": { ...PHONE, viewport: { width: 800, height: 390 } },
  "a tablet": { viewport: { width: 820, height: 1180 }, hasTouch: true, deviceScaleFactor: 2 },
  "a laptop": { viewport: { width: 1366, height: 768 } },
  "a desktop": { viewport: { width: 1920, height: 1080 } },
};

async function showAs(page, label) {
  await openLayers(page);
  await page.getByLabel("Show as").selectOption({ label });
}

async function shareImage() {
  // Fine enough that each zoom of these tests has tiles of its own.
  const link = await rig.postern.shareFile("heights.tif", geoTiff({ side: 4096 }), { permission: "download" });
  for (const [name, colormap] of [["Green", "viridis"], ["Red", "magma"]]) {
    const config = { bands: [1], rescale: [[0, 5000]], colormap };
    await rig.postern.op("visualization.profile.create", { item_id: link.target_id, name, type: "singleband", config });
  }
  return link;
}

let link;

async function openMap(t, window) {
  link ??= await shareImage();
  const tab = await rig.open(t, link, window);
  await allLoaded(tab.page);
  return tab;
}

test("Show as loads the new tiles in a window of any size, at any zoom", async (t) => {
  let betweenZooms = 0;
  for (const [name, window] of Object.entries(WINDOWS)) {
    await t.test(name, async (t) => {
      const { page, requests } = await openMap(t, window);
      betweenZooms += await page.locator(".between-zooms").count();
      await showAs(page, "Green");
      await allLoaded(page, "Green");
      // Without waiting, so that the switch meets the zoom's animation.
      await press(page, "Zoom in");
      await showAs(page, "Red");
      await allLoaded(page, "Red");
      const tiles = requests.filter((url) => TILES.test(url));
      assert.deepEqual(tiles.filter((url) => !/\/_tiles\/[^/]+\/\d+\/\d+\/\d+\.\w+(\?|$)/.test(url)), []);
      assert.equal(await page.getByRole("alert").count(), 0);
    });
  }
  assert.ok(betweenZooms >= 2, "the windows must include some that open between whole zooms");
});

test("the notice goes when tiles load again, and comes back when they fail again", async (t) => {
  const { page } = await openMap(t, PHONE);
  for (let outage = 0; outage < 2; outage++) {
    await page.route(TILES, (route) => route.abort());
    await press(page, "Zoom in");
    await shown(page, UNREACHABLE);
    await page.unroute(TILES);
    await page.locator(".leaflet-zoom-anim").waitFor({ state: "detached" });
    await press(page, "Zoom in");
    await page.getByRole("alert").waitFor({ state: "detached" });
    await allLoaded(page);
  }
});

test("tiles that failed are asked for again once their neighbours load", async (t) => {
  const { page } = await openMap(t, PHONE);
  await page.goto(page.url().replace(/#.*|$/, "#at=13/49.872/10.128"));
  await allLoaded(page);
  await page.route(TILES, (route) => route.abort());
  await showAs(page, "Green");
  await shown(page, UNREACHABLE);
  await page.waitForFunction(() => [...document.images].every((image) => image.complete));
  await page.unroute(TILES);
  // A larger window brings new tiles, and keeps all that failed in view.
  await page.setViewportSize({ width: 1000, height: 800 });
  await allLoaded(page, "Green");
  await page.getByRole("alert").waitFor({ state: "detached" });
});

test("tiles that load leave a notice about something else", async (t) => {
  const { page } = await openMap(t, PHONE);
  await page.route(TILES, (route) => route.abort());
  await showAs(page, "Green");
  await shown(page, UNREACHABLE);
  await page.route(/\/download/, (route) => route.fulfill({ status: 403 }));
  await press(page, "Download");
  await shown(page, "download limit");
  await page.unroute(TILES);
  await press(page, "Zoom in");
  await allLoaded(page, "Green");
  assert.match(await page.getByRole("alert").innerText(), /download limit/);
});

test("the picture stays until the next style has loaded", async (t) => {
  const { page } = await openMap(t, PHONE);
  const before = await page.locator(".leaflet-tile-loaded").count();
  let arrive;
  const slowLine = new Promise((resolve) => (arrive = resolve));
  await page.route(TILES, (route) => slowLine.then(() => route.continue()));
  await Promise.all([page.waitForRequest(/profile=Green/), showAs(page, "Green")]);
  await Promise.all([page.waitForRequest(/profile=Red/), showAs(page, "Red")]);
  assert.equal(await page.locator(".leaflet-tile-loaded").count(), before);
  arrive();
  await allLoaded(page, "Red");
});
