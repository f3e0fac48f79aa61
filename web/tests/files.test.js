import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { test } from "node:test";
import { PHONE, opened, overflowsSideways, shown, useRig } from "./support/browser.js";
import { eventually, isAccessible, reads } from "./support/checks.js";
import { press } from "./support/hands.js";
import { geoTiff } from "./support/images.js";
import { allLoaded } from "./support/map.js";
import { PASSWORD } from "./support/server.js";

const rig = useRig();
const FILES = { "plot 10.csv": "ten", "plot 2.csv": "x".repeat(2500), "Überblick.txt": "one" };

const TREE = {
  "README.md": "# Top",
  "maps <b>/dsm.tif": geoTiff(),
  "plots/README.txt": "About <i>the</i> plots",
  "plots/2024 & #1/Überblick.txt": "one",
  "plots/2024 & #1/large.txt": "x".repeat(2500),
};
const follow = (page, name) => page.getByRole("link", { name }).first().click();
const lists = (page, names) =>
  eventually(async () => assert.deepEqual(await page.locator(".files .name").allTextContents(), names));

async function download(page, name) {
  const [file] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("button", { name, exact: true }).click(),
  ]);
  return { name: file.suggestedFilename(), content: await readFile(await file.path(), "latin1") };
}

test("a view link shows name and size as text, and no button", async (t) => {
  const [name, label] = [`<img src=x onerror=alert(1)>${"long".repeat(30)}.txt`, "<b>Bold</b>"];
  const { page } = await rig.open(t, await rig.postern.shareFile(name, "hello", { label }), PHONE);
  assert.equal(await page.locator("h1").textContent(), label);
  assert.deepEqual(await page.locator(".files span").allTextContents(), [name, "5 bytes"]);
  assert.equal(await page.locator("button, img, b").count(), 0);
  assert.equal(await overflowsSideways(page), false);
});

test("a folder downloads by the file and as a ZIP", async (t) => {
  const link = await rig.postern.shareFolder("Survey", FILES, { permission: "download" });
  const { page } = await rig.open(t, link);
  await lists(page, ["plot 2.csv", "plot 10.csv", "Überblick.txt"]);
  await shown(page, "2.5 kB");
  assert.deepEqual(await download(page, "Download plot 10.csv"), { name: "plot 10.csv", content: "ten" });
  const archive = await download(page, "Download all");
  assert.deepEqual([archive.name, archive.content.slice(0, 2)], ["Survey.zip", "PK"]);
  assert.equal((await rig.postern.record(link)).download_count, 2);
});

test("a view link to a folder does not list it", async (t) => {
  const { page } = await rig.open(t, await rig.postern.shareFolder("Survey", FILES));
  await shown(page, "does not show the files");
  assert.doesNotMatch(await page.locator("main").innerText(), /plot/);
});

test("a reached limit and a revocation are told in plain words", async (t) => {
  const link = await rig.postern.shareFolder("Survey", FILES, { permission: "download", max_downloads: 1 });
  const { page } = await rig.open(t, link);
  await shown(page, "1 download left");
  await download(page, "Download plot 10.csv");
  await shown(page, "No downloads left");
  await page.getByRole("button", { name: "Download all" }).click();
  await shown(page, "reached its download limit");
  await rig.postern.revoke(link);
  await page.getByRole("button", { name: "Download plot 10.csv" }).click();
  await shown(page, "Your access has ended");
  assert.equal(page.url(), link.url);
});

test("folders, search and order follow the URL, and Back retraces each step", async (t) => {
  const link = await rig.postern.shareFolder("Survey", TREE, { permission: "download" });
  const { page, failures } = await rig.open(t, link, PHONE);
  await allLoaded(page);
  await follow(page, "Files");
  await lists(page, ["maps <b>", "plots", "README.md"]);
  await follow(page, "plots");
  await reads(page.locator(".readme"), /^About <i>the<\/i> plots$/);
  await follow(page, "2024 & #1");
  await lists(page, ["large.txt", "Überblick.txt"]);
  await page.getByLabel("Sort by").selectOption("Smallest first");
  await lists(page, ["Überblick.txt", "large.txt"]);
  await isAccessible(page);
  const archive = await download(page, "Download this folder as a ZIP");
  assert.ok(archive.content.includes("large.txt") && !archive.content.includes("README"));
  await follow(page, "All files");
  await page.getByLabel("Search").pressSequentially("uberb");
  await lists(page, ["Überblick.txt"]);
  await follow(page, "Überblick.txt");
  await shown(page, /^one$/);
  assert.deepEqual(failures, []);
  await page.reload();
  await opened(page);
  await shown(page, /^one$/);

  await page.goBack();
  await page.getByRole("dialog").waitFor({ state: "detached" });
  await page.goBack();
  await lists(page, ["plots", "maps <b>", "README.md"]);
  assert.equal(await page.getByLabel("Search").inputValue(), "");
  await page.goBack();
  await reads(page.getByRole("navigation", { name: "Folders" }), /^All files plots 2024 & #1$/);
  await page.evaluate(() => history.go(-3));
  await allLoaded(page);
});

test("an image in the list leads to its layer", async (t) => {
  const link = await rig.postern.shareFolder("Survey", TREE, { browse: true });
  const { page, requests } = await rig.open(t, { url: `${link.url}#view=files&folder=maps <b>` });
  await lists(page, ["dsm.tif"]);
  assert.ok(!requests.some((url) => url.includes("_tiles")));
  await page.getByRole("button", { name: "dsm.tif" }).click();
  await allLoaded(page);
});

test("a long folder comes a page at a time, and Back returns to the same row", async (t) => {
  const files = Object.fromEntries(Array.from({ length: 450 }, (_, at) => [`plot ${at}/notes.txt`, "x"]));
  const { page } = await rig.open(t, await rig.postern.shareFolder("Plots", files, { browse: true }));
  await eventually(async () => assert.equal(await page.locator(".files li").count(), 200));
  // As with the End key held down, the list's end never leaves the view.
  await page.waitForFunction(() => {
    document.querySelector(".terms").scrollIntoView();
    return document.querySelectorAll(".files li").length === 450;
  });
  await follow(page, "plot 440");
  await lists(page, ["notes.txt"]);
  await page.goBack();
  const { y } = await page.getByRole("link", { name: "plot 440" }).and(page.locator(":focus")).boundingBox();
  assert.ok(y > 0 && y < 720);
});

test("an empty folder, a missing one and a search for nothing say so", async (t) => {
  const { id } = await rig.postern.op("collections.create", { project_id: rig.postern.projectId, name: "Empty" });
  const terms = { target_type: "collection", target_id: id, browse: true, password: PASSWORD, expires_in_days: 1 };
  const link = await rig.postern.op("share.link.create", terms);
  const { page } = await rig.open(t, link);
  await shown(page, "There are no files here");
  await isAccessible(page);
  await page.getByLabel("Search").fill("anything");
  await shown(page, "Nothing has that in its name");
  await page.goto(`${link.url}#folder=gone`);
  await shown(page, "This folder does not exist");
});

test("a listing that failed can be tried again", async (t) => {
  const { page } = await rig.visit(t, (await rig.postern.shareFolder("Survey", FILES, { browse: true })).url);
  await page.route("**/share.browse", (route) => route.abort(), { times: 1 });
  await rig.enter(page);
  await shown(page, "could not be reached");
  await press(page, "Try again");
  await shown(page, "plot 2.csv");
});
