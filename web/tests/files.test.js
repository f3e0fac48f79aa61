import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { test } from "node:test";
import { PHONE, overflowsSideways, shown, useRig } from "./support/browser.js";

const rig = useRig();
const FILES = { "plot 10.csv": "ten", "plot 2.csv": "x".repeat(2500), "Überblick.txt": "one" };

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
  assert.deepEqual(await page.locator(".files .name").allTextContents(), [
    "plot 2.csv",
    "plot 10.csv",
    "Überblick.txt",
  ]);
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
  await download(page, "Download plot 10.csv");
  await page.getByRole("button", { name: "Download all" }).click();
  await shown(page, "reached its download limit");
  await rig.postern.revoke(link);
  await page.getByRole("button", { name: "Download plot 10.csv" }).click();
  await shown(page, "Your access has ended");
  assert.equal(page.url(), link.url);
});
