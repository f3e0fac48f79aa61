// A client gets one link to a whole job, with downloads off.
import assert from "node:assert/strict";
import { test } from "node:test";
import { PHONE, opened, shown, useRig } from "./support/browser.js";
import { isAccessible, isDrawn, reads, within } from "./support/checks.js";
import { keys, slide, tabTo, tap, times } from "./support/hands.js";
import { BLUE, GRASS, GREEN, RED, SAND, SECOND_PAGE, YELLOW, jobLink, spot } from "./support/job.js";
import { PASSWORD } from "./support/server.js";

const rig = useRig();
/** 905 m³, to the nearest. */
const PILE = /Volume above base 90(4\.[5-9]|5\.[0-4]) m³/;
const button = (page, name) => page.getByRole("button", { name, exact: true });
const link = (page, name) => page.getByRole("link", { name });
const picture = (page, name) => page.getByRole("dialog").getByRole("img", { name });

/** The boundary's fill tints what lies under it. */
const showsOnMap = (page, east, color) => isDrawn(page, () => spot(page, east, 4), color, 40);

async function showsUpright(page, name, ground) {
  await isDrawn(page, within(picture(page, name), 0.8, 0.25), RED);
  await isDrawn(page, within(picture(page, name), 0.2, 0.75), ground);
}

async function endedWell({ page, failures }) {
  assert.equal(await page.getByRole("button", { name: /Download/ }).count(), 0);
  assert.deepEqual(failures, []);
}

test("by touch, on a screen of 390 pixels", async (t) => {
  const tab = await rig.visit(t, (await jobLink(rig.postern)).url, { ...PHONE, deviceScaleFactor: 2 });
  const { page } = tab;
  await isAccessible(page);
  await page.getByLabel("Password").fill(` ${PASSWORD} `);
  await button(page, "Open").tap();
  await opened(page);
  await isDrawn(page, () => spot(page, 25, 0), GRASS);
  await isAccessible(page);

  await t.test("compares April with May", async () => {
    await button(page, "Layers").tap();
    await isAccessible(page);
    await button(page, "Compare").tap();
    await showsOnMap(page, -7, GRASS);
    await showsOnMap(page, 7, SAND);
    await isAccessible(page);
    const grip = await within(page.getByRole("slider", { name: "Divider" }), 0.5, 0.5)();
    await slide(page, [grip, { ...grip, x: 60 }]);
    await showsOnMap(page, -7, SAND);
    await slide(page, [{ ...grip, x: 60 }, { ...grip, x: 330 }]);
    await showsOnMap(page, 7, GRASS);
    await button(page, "Compare").tap();
  });

  await t.test("measures the pile", async () => {
    await button(page, "Measure").tap();
    await button(page, "Area, volume").tap();
    await isAccessible(page);
    for (const corner of [[-18, 18], [18, 18], [18, -18], [-18, -18]]) await tap(page, await spot(page, ...corner));
    await button(page, "Done").tap();
    await reads(page.getByRole("region", { name: "Measure" }), PILE);
    await isDrawn(page, () => spot(page, 18, 18), [255, 255, 255]);
    await isAccessible(page);
  });

  await t.test("reads page 2 of the report", async () => {
    await link(page, "Files").tap();
    await shown(page, "Flown twice");
    await isAccessible(page);
    await link(page, "report.pdf").tap();
    await picture(page, "page 1").waitFor();
    await button(page, "Next page").tap();
    await isDrawn(page, within(picture(page, "page 2"), 0.5, 0.5), SECOND_PAGE);
    await isAccessible(page);
    await page.goBack();
  });

  await t.test("leafs through upright photos", async () => {
    await link(page, "photos").tap();
    await isDrawn(page, within(link(page, "shot 10.jpg").locator("img"), 0.2, 0.8), YELLOW);
    await isAccessible(page);
    await link(page, "shot 1.jpg").tap();
    await showsUpright(page, "shot 1.jpg", BLUE);
    for (const [name, ground] of [["shot 2.jpg", GREEN], ["shot 10.jpg", YELLOW]]) {
      await slide(page, [{ x: 320, y: 400 }, { x: 80, y: 410 }]);
      await showsUpright(page, name, ground);
    }
    await isAccessible(page);
    await button(page, "Close").tap();
  });
  await endedWell(tab);
});

test("by keyboard alone, in the dark", async (t) => {
  const tab = await rig.visit(t, (await jobLink(rig.postern)).url, { colorScheme: "dark" });
  const { page } = tab;
  const use = async (locator, key) => {
    await tabTo(page, locator, key);
    await keys(page, "Enter");
  };
  await page.locator("#password:focus").waitFor();
  await isAccessible(page);
  await page.keyboard.type(`${PASSWORD}\n`);
  await opened(page);
  await isDrawn(page, () => spot(page, 25, 0), GRASS);
  await isAccessible(page);

  await t.test("compares April with May", async () => {
    await use(button(page, "Compare"));
    await showsOnMap(page, -7, GRASS);
    await showsOnMap(page, 7, SAND);
    await isAccessible(page);
    await keys(page, ...times(3, "ArrowLeft"));
    await showsOnMap(page, -7, SAND);
    await keys(page, "End");
    await showsOnMap(page, 7, GRASS);
    await use(button(page, "Compare"), "Shift+Tab");
  });

  await t.test("measures the pile", async () => {
    await use(button(page, "Measure"));
    // Three steps reach past the cone's foot. Back on the first point, the line closes.
    const sides = ["ArrowRight", "ArrowDown", "ArrowLeft", "ArrowUp"].flatMap((key) => [...times(6, key), "Enter"]);
    await keys(page, ...times(3, "ArrowLeft"), ...times(3, "ArrowUp"), "Enter", ...sides);
    await reads(page.getByRole("region", { name: "Measure" }), PILE);
    await isAccessible(page);
    await keys(page, "Escape");
  });

  await t.test("reads page 2 of the report", async () => {
    await use(link(page, "Files"), "Shift+Tab");
    await shown(page, "Flown twice");
    await isAccessible(page);
    await use(link(page, "report.pdf"));
    await picture(page, "page 1").waitFor();
    await keys(page, "ArrowRight");
    await isDrawn(page, within(picture(page, "page 2"), 0.5, 0.2), SECOND_PAGE);
    await isAccessible(page);
    await keys(page, "Escape");
    await link(page, "report.pdf").and(page.locator(":focus")).waitFor();
  });

  await t.test("leafs through upright photos", async () => {
    await use(link(page, "photos"), "Shift+Tab");
    await use(link(page, "shot 1.jpg"));
    await showsUpright(page, "shot 1.jpg", BLUE);
    await keys(page, "ArrowRight");
    await showsUpright(page, "shot 2.jpg", GREEN);
    await isAccessible(page);
    await keys(page, "Escape");
    await link(page, "shot 2.jpg").and(page.locator(":focus")).waitFor();
    await isAccessible(page);
  });
  await endedWell(tab);
});
