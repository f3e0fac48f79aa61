// The kinds of content that a link shows: choosing them in the console, and the page of a link that leaves some out.
import assert from "node:assert/strict";
import { test } from "node:test";
import { shown, useRig } from "./support/browser.js";
import { isAccessible, reads } from "./support/checks.js";
import { dialog, drop, field, folderOf, follow, madeLink, section, signIn } from "./support/console.js";
import { press } from "./support/hands.js";
import { geoTiff } from "./support/images.js";
import { jobFiles } from "./support/job.js";
import { allLoaded, layerSwitch, openLayers } from "./support/map.js";

const rig = useRig();

const NOT_SHOWN = "This link does not show this content.";

const shareJob = (shows) => rig.postern.shareFolder("Pile survey", jobFiles(), { browse: true, shows });

test("the form, the result and the link's page say what can be read, and the sharer chooses it", async (t) => {
  const { page } = await signIn(rig, t);
  await drop(page, folderOf(t, "Chosen", { "heights.tif": geoTiff(), "notes.txt": "x" }));
  await shown(page, "keep maps, vector layers with all their attributes, photos, PDF pages, and text files in full.");
  for (const kind of ["Maps", "Vector layers", "Text files"]) await field(page, kind).uncheck();
  await shown(page, "Maps are switched off");
  await press(page, "Create link");
  await madeLink(page);
  await shown(page, "Recipients can read and keep photos and PDF pages.");
  const [link] = (await rig.postern.op("share.link.list", { query: "Chosen" })).items;
  assert.deepEqual(link.shows, ["photos", "pdf"]);

  await follow(page, "History and settings");
  await press(page, "Change");
  await field(dialog(page), "Allow downloads").check();
  await reads(dialog(page), /download and keep every file/);
  await field(dialog(page), "Allow downloads").uncheck();
  await field(dialog(page), "Photos").uncheck();
  await field(dialog(page), "Text files").check();
  await isAccessible(page);
  await press(dialog(page), "Save");
  await reads(section(page, "Details"), /keep PDF pages and text files in full/);
  assert.deepEqual((await rig.postern.record(link)).shows, ["pdf", "text"]);
});

test("a folder that shows only vectors draws them, and lists the other files", async (t) => {
  const { page, failures } = await rig.open(t, await shareJob(["vectors"]));
  await page.locator(".stage canvas").waitFor();
  await openLayers(page);
  assert.deepEqual([await layerSwitch(page, "boundary").count(), await layerSwitch(page, "dsm").count()], [1, 0]);
  await follow(page, "Files");
  for (const name of ["dsm.tif", "report.pdf", "README.md"]) {
    await page.locator(".entry", { hasText: name }).click();
    await reads(page.getByRole("dialog"), new RegExp(NOT_SHOWN));
    await page.keyboard.press("Escape");
  }
  assert.equal(await page.getByText("Flown").count(), 0);
  assert.deepEqual(failures, []);
});

test("an image whose link shows no maps is listed with the reason", async (t) => {
  for (const browse of [true, false]) {
    const link = await rig.postern.shareFile("heights.tif", geoTiff(), { browse, shows: ["photos"] });
    const { page, failures } = await rig.open(t, link);
    await shown(page, NOT_SHOWN);
    await reads(page.locator(".files"), /heights.tif/);
    assert.deepEqual(failures, []);
  }
});

test("a map that is taken away during a visit says so", async (t) => {
  const link = await shareJob(["maps"]);
  const { page } = await rig.open(t, link);
  await allLoaded(page);
  await rig.postern.op("share.link.update", { link_id: link.id, shows: [] });
  await press(page, "Zoom out");
  await shown(page, NOT_SHOWN);
});
