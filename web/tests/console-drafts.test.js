// The terms of a link that is not made yet, across a reload.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { shown, useRig } from "./support/browser.js";
import { eventually, isAccessible, reads } from "./support/checks.js";
import { drop, field, folderOf, go, madeLink, signIn } from "./support/console.js";
import { press } from "./support/hands.js";
import { geoTiff } from "./support/images.js";

const rig = useRig();

const OWN_PASSWORD = "typed by the sharer";

/** Drops files whose upload never ends. */
async function beginUpload(page, path) {
  let isHeld = false;
  await page.route("**/v1/uploads/*", () => (isHeld = true));
  await drop(page, path);
  await eventually(() => assert.ok(isHeld));
  await page.getByText("Password, limits and watermark").click();
}

async function reloadAndDrop(page, path) {
  page.once("dialog", (question) => question.accept());
  await page.reload();
  await page.unrouteAll({ behavior: "ignoreErrors" });
  await drop(page, path);
}

/** The state of every control but the password, so that a term which is added later is compared too. */
const controls = (page) =>
  page
    .locator("form :is(input, select):not(.code)")
    .evaluateAll((all) => all.map((it) => [it.labels[0].textContent, it.type === "checkbox" ? it.checked : it.value]));

test("a resumed upload keeps every term, and says that its password is new", async (t) => {
  const folder = folderOf(t, "Survey", { "heights.tif": geoTiff(), "notes.txt": "x" });
  const { page } = await signIn(rig, t);
  await beginUpload(page, folder);
  for (const box of await page.locator("form").getByRole("spinbutton").all()) await box.fill("17");
  await field(page, "Label").fill("For the buyer");
  await field(page, "Expires").selectOption("In 1 day");
  await field(page, "Password").fill(OWN_PASSWORD);
  await field(page, "Watermark").fill("Sample");
  await field(page, "Name in the URL").fill("resumed");
  await field(page, "Erase the files a week after their last link ends").check();
  const before = await controls(page);
  assert.ok(!(await page.evaluate(() => JSON.stringify([localStorage, sessionStorage]))).includes(OWN_PASSWORD));

  await reloadAndDrop(page, folder);
  await shown(page, "Passwords are never saved, so this one is new.");
  assert.deepEqual(await controls(page), before);
  await isAccessible(page);
  await press(page, "Create link");
  await madeLink(page);
  const [link] = (await rig.postern.op("share.link.list", { query: "For the buyer" })).items;
  assert.deepEqual([link.watermark, link.max_views, link.max_zoom, link.purge_target], ["Sample", 17, 17, true]);

  await press(page, "Share something else");
  await drop(page, folder);
  assert.equal(await field(page, "Label").inputValue(), "");
});

test("terms that the browser had no room for are said to be lost, and older ones do not come back", async (t) => {
  const folder = folderOf(t, "Cramped", { "notes.txt": "x" });
  const { page } = await signIn(rig, t);
  await beginUpload(page, folder);
  await field(page, "Label").fill("Early");
  await page.evaluate(() => {
    for (let size = 2 ** 22; size >= 1; size /= 2) {
      try {
        localStorage.ballast = (localStorage.ballast ?? "") + "x".repeat(size);
      } catch {
        // A smaller piece may still fit.
      }
    }
  });
  await field(page, "Watermark").fill("There is no room for this");
  await reloadAndDrop(page, folder);
  await reads(page.getByRole("alert"), /could not keep the terms/);
  assert.equal(await field(page, "Label").inputValue(), "");
});

test("a further link from the library keeps its area across a reload", async (t) => {
  const { target_id } = await rig.postern.shareFile("field.tif", geoTiff());
  const { layers } = await rig.postern.op("library.get", { target_type: "item", target_id });
  const [west, south, east, north] = layers[0].bounds;
  const ring = [[west, south], [east, south], [east, north], [west, south]];
  const outline = JSON.stringify({ type: "Polygon", coordinates: [ring] });
  const { page } = await signIn(rig, t);
  await go(page, `library/item/${target_id}/share`);
  await field(page, "Label").fill("Half");
  await page.locator("input[type=file]").setInputFiles(join(folderOf(t, "Desk", { "a.geojson": outline }), "a.geojson"));
  await shown(page, "Remove the area");
  await page.reload();
  await shown(page, "The terms that you chose earlier are back.");
  await press(page, "Create link");
  await madeLink(page);
  assert.equal((await rig.postern.op("share.link.list", { query: "Half" })).items[0].has_area, true);
});
