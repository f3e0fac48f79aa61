import assert from "node:assert/strict";
import { test } from "node:test";
import { PHONE, opened, shown, useRig } from "./support/browser.js";
import { colorAt, isAccessible, isDrawn, reads } from "./support/checks.js";
import { press } from "./support/hands.js";
import { geoTiff } from "./support/images.js";
import { GRASS, PAGE, SAND, ground, jobLink, onScreen, spot } from "./support/job.js";
import { TILES, allLoaded, layerSwitch, openLayers, tileZooms } from "./support/map.js";

const rig = useRig();
const JOB = {
  "<b>cover.tif": geoTiff({ palette: true }),
  "dsm.tif": geoTiff({ placed: false }),
  "dsm.tfw": "0.001\n0\n0\n-0.001\n20\n40\n",
  "dsm.prj": "EPSG:4326",
  "dsm.tif.aux.xml": '<PAMDataset><PAMRasterBand band="1"><UnitType>foot</UnitType></PAMRasterBand></PAMDataset>',
  "broken.geojson": '{"type": "FeatureCollection", "features": [',
  "report.txt": "Done.",
};
const openJob = async (t, options) => rig.open(t, await jobLink(rig.postern), options);
const collection = (features) => JSON.stringify({ type: "FeatureCollection", features });
const feature = (type, coordinates, properties) => ({ type: "Feature", properties, geometry: { type, coordinates } });
const ORANGE = [255, 138, 0];

async function click(page, position) {
  const { x, y } = await onScreen(page, position);
  await page.mouse.click(x, y);
}

test("a folder opens as a map, and goes to each layer in the style that suits it", async (t) => {
  const { page } = await rig.open(t, await rig.postern.shareFolder("Job", JOB, { browse: true, max_views: 1 }), PHONE);
  await openLayers(page);
  assert.deepEqual((await page.locator(".layer-list .name").allTextContents()).slice(0, 2).sort(), ["<b>cover", "dsm"]);
  assert.ok(await layerSwitch(page, /broken.*Not drawn on the map\. ./).isDisabled());
  await layerSwitch(page, "dsm").check();
  await allLoaded(page, "elevation");
  await reads(page.locator(".layers .ramp"), /^1,0\d\d ft 3,[45]\d\d ft$/);
  await isAccessible(page);
});

test("without browse, the same folder shows no map", async (t) => {
  const { page, failures } = await rig.open(t, await rig.postern.shareFolder("Job", JOB));
  await shown(page, "does not show the files");
  assert.deepEqual(failures, []);
});

test("what is switched on comes on top, fades, and is there again after a reload", async (t) => {
  const { page } = await openJob(t);
  const pile = () => spot(page, 5, 5);
  await layerSwitch(page, "boundary").uncheck();
  await layerSwitch(page, "may").uncheck();
  await layerSwitch(page, "april").check();
  await isDrawn(page, pile, GRASS);
  await layerSwitch(page, "may").check();
  await isDrawn(page, pile, SAND);
  await press(page, "Settings for may");
  await page.getByLabel("Opacity").fill("50");
  const blend = GRASS.map((level, at) => (level + SAND[at]) / 2);
  await isDrawn(page, pile, blend, 15);
  await isAccessible(page);
  await page.getByRole("application").press("ArrowRight");
  const where = await pile();
  await page.reload();
  await opened(page);
  await isDrawn(page, where, blend, 15);
  assert.equal(await layerSwitch(page, "boundary").isChecked(), false);
  const grant = await page.evaluate(() => Object.values(sessionStorage)[0]);
  assert.ok(!page.url().includes(grant));
});

test("an address that is typed moves the map, and a garbled one does no harm", async (t) => {
  const link = await jobLink(rig.postern);
  const { page } = await rig.open(t, { url: `${link.url}#at=99/x&layers=%25:::,nothing&compare=,` });
  await isDrawn(page, () => spot(page, 25, 0), GRASS);
  const [lon, lat] = ground(300, 0);
  await page.goto(`${link.url}#at=20/${lat}/${lon}).`);
  await isDrawn(page, { x: 640, y: 400 }, PAGE, 0);
  await press(page, "Show the whole map");
  await isDrawn(page, { x: 840, y: 400 }, GRASS);
});

test("an address with punctuation stuck to its style, view or file still leads there", async (t) => {
  const link = await rig.postern.shareFolder("Job", { "dsm.tif": geoTiff(), "report.txt": "Done." }, { browse: true });
  const { page } = await rig.open(t, link);
  await page.getByLabel("Show as").selectOption("Hillshade");
  await page.waitForURL(/hillshade/);
  const [layers] = page.url().match(/layers=[^&]+/);
  await allLoaded((await rig.open(t, { url: `${link.url}#${layers}).` })).page);
  await page.goto(`${link.url}#view=files.`);
  await page.getByRole("link", { name: "report.txt" }).click();
  const [file] = page.url().match(/file=[^&]+/);
  await shown((await rig.open(t, { url: `${link.url}#view=files&${file}).` })).page, "Done.");
});

test("the first view on a desktop is under 350 kB, and its edges are transparent", async (t) => {
  const { page, responses } = await openJob(t, { viewport: { width: 1440, height: 900 } });
  await allLoaded(page);
  await isDrawn(page, () => spot(page, 35, 35), PAGE, 0);
  const sizes = await Promise.all(responses.map((response) => response.request().sizes()));
  const bytes = sizes.reduce((total, size) => total + size.responseBodySize + size.responseHeadersSize, 0);
  assert.ok(bytes > 100_000 && bytes < 350_000, `${bytes} bytes`);
});

test("a dense screen gets a tile's pixel for each of its own, up to the image's detail", async (t) => {
  const { url } = await jobLink(rig.postern);
  // The image's pixels match zoom 21.
  for (const [deviceScaleFactor, zoom, wanted] of [
    [1, 18, 18],
    [2, 18, 19],
    [3, 18, 20],
    [3, 22, 21],
  ]) {
    const { page, requests } = await rig.open(t, { url: `${url}#at=${zoom}/48/11` }, { ...PHONE, deviceScaleFactor });
    await allLoaded(page);
    assert.deepEqual([...tileZooms(requests)], [wanted]);
  }
});

test("classes keep the exact colours of their legend", async (t) => {
  const { page } = await rig.open(t, await rig.postern.shareFile("cover.tif", geoTiff({ palette: true })));
  await reads(page.locator(".layers .legend"), /^0 1 2 3/);
  const swatches = await page.locator(".layers .swatch").evaluateAll((all) => all.map((it) => it.style.background));
  const [first, second] = swatches.map((color) => color.match(/\d+/g).map(Number));
  await isDrawn(page, () => onScreen(page, [10.03, 49.9]), first, 0);
  await isDrawn(page, () => onScreen(page, [10.1, 49.9]), second, 0);
  const { x, y } = await onScreen(page, [10.064, 49.9]);
  for (let step = -3; step <= 3; step++) {
    assert.ok([first, second].map(String).includes(String(await colorAt(page, { x: x + step, y }))));
  }
});

test("hundreds of layers can be searched, and only those that are on are fetched", async (t) => {
  const files = Object.fromEntries(Array.from({ length: 220 }, (_, at) => [`day ${at}.tif`, geoTiff({ side: 16 })]));
  const { page, requests } = await rig.open(t, await rig.postern.shareFolder("Days", files, { browse: true }));
  await page.getByRole("button", { name: "Show more (20 left)" }).waitFor();
  await page.getByLabel("Find a layer").fill("DAY 217");
  await layerSwitch(page, "day").check();
  await page.locator(".layers .legend").waitFor();
  await page.locator(".leaflet-tile-loaded").first().waitFor();
  assert.ok(requests.filter((url) => url.endsWith("share.tilejson")).length <= 4);
  assert.ok(new Set(requests.filter((url) => TILES.test(url)).map((url) => url.match(/layer=[^&]+/)[0])).size <= 2);
});

test("one of 50,000 polygons is drawn and answers to a click", async (t) => {
  const corners = [
    [0, 0],
    [8, 0],
    [8, 8],
    [0, 8],
    [0, 0],
  ];
  const plots = Array.from({ length: 50_000 }, (_, plot) => {
    const ring = corners.map(([east, north]) => ground((plot % 250) * 10 + east, Math.floor(plot / 250) * 10 + north));
    return feature("Polygon", [ring], { plot });
  });
  const link = await rig.postern.shareFile("plots.geojson", collection(plots), { browse: true });
  const { page } = await rig.open(t, link);
  await shown(page, "50,000 features");
  await page.locator(".stage canvas").waitFor();
  const [lon, lat] = ground(1004, 1004);
  await page.goto(`${link.url}#at=20/${lat}/${lon}`);
  await isDrawn(page, () => spot(page, 1008, 1004), ORANGE, 90);
  await isDrawn(page, () => spot(page, 1009, 1004), PAGE, 0);
  await click(page, [lon, lat]);
  await reads(page.locator(".feature"), /plot 25100$/);
});

test("points, lines and holes are drawn and told apart", async (t) => {
  const square = (side) =>
    [
      [-1, -1],
      [1, -1],
      [1, 1],
      [-1, 1],
      [-1, -1],
    ].map(([x, y]) => ground(x * side, y * side));
  const features = [
    feature("MultiPolygon", [[square(50), square(20)]], { is: "field", nested: { "<i>": [1, { a: null }] } }),
    feature("LineString", [ground(-45, 35), ground(45, 35)], { is: "fence" }),
    feature("Point", [...ground(0, -35), 12], { is: "well" }),
  ];
  const { page } = await rig.open(
    t,
    await rig.postern.shareFile("farm.geojson", collection(features), { browse: true }),
  );
  await isDrawn(page, () => spot(page, 0, -35), ORANGE);
  await isDrawn(page, () => spot(page, 0, 0), PAGE, 0);
  for (const [north, name] of [
    [-35, "well"],
    [35, "fence"],
    [27, "field"],
  ]) {
    await click(page, ground(0, north));
    await reads(page.locator(".feature"), new RegExp(`is ${name}`));
  }
  await press(page, "Measure this");
  await reads(page.locator(".headline"), /Area 8,400 m²/);
});

test("Where am I shows a dot on the site, and says how far it is otherwise", async (t) => {
  const [longitude, latitude] = ground(25, 10);
  const { page } = await openJob(t, { ...PHONE, permissions: ["geolocation"], geolocation: { longitude, latitude } });
  await press(page, "Where am I?");
  await isDrawn(page, () => spot(page, 25, 10), [26, 115, 232]);
  await press(page, "Where am I?");
  await page.context().setGeolocation({ longitude, latitude: latitude + 0.5 });
  await press(page, "Where am I?");
  await shown(page, /about 55\.\d\skm from/);
});
