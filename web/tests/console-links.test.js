// What the console says of a link that does not work, or that is used without being opened.
import assert from "node:assert/strict";
import { test } from "node:test";
import { shown, useRig } from "./support/browser.js";
import { eventually, reads } from "./support/checks.js";
import { confirm, field, follow, go, section, signIn, titled } from "./support/console.js";
import { press } from "./support/hands.js";
import { geoTiff } from "./support/images.js";
import { PASSWORD } from "./support/server.js";

const rig = useRig();

const listsOnly = (page, label) =>
  eventually(async () => assert.deepEqual(await page.locator("tbody a").allInnerTexts(), [label]));

test("a link that a program has used up shows its use, its status and its warnings", async (t) => {
  const { op, record, shareFile } = rig.postern;
  const link = await shareFile("heights.tif", geoTiff(), { label: "Pulled", browse: true, budget: { tiles: 1 } });
  const [west, south, east, north] = (await op("library.get", { target_type: "item", target_id: link.target_id }))
    .layers[0].bounds;
  await op("share.point", { token: link.token, password: PASSWORD, lon: (west + east) / 2, lat: (south + north) / 2 });
  await eventually(async () => assert.equal((await record(link)).status, "over_budget"));
  const { page } = await signIn(rig, t);
  await go(page, "links");
  await field(page, "Status").selectOption("Over budget");
  await listsOnly(page, "Pulled");
  await follow(page, "Pulled");
  await shown(page, "It works again once that budget is raised.");
  await shown(page, "this server has no mail relay");
  await reads(section(page, "History"), /Used by a program/);

  await go(page, `library/item/${link.target_id}`);
  await press(page, "Erase");
  await reads(page.getByRole("dialog"), /1 active link stops working: Pulled/);
});

test("a link whose target is gone is found by that, and its label can be cleared after it is revoked", async (t) => {
  const link = await rig.postern.shareFile("plan.txt", "x", { label: "Private name" });
  await rig.postern.op("items.delete", { item_id: link.target_id });
  const { page } = await signIn(rig, t);
  await go(page, "links");
  await field(page, "Status").selectOption("Content deleted");
  await listsOnly(page, "Private name");
  await follow(page, "Private name");
  await confirm(page, "Revoke");
  await confirm(page, "Clear the label");
  await titled(page, "Link without a label");
  assert.equal((await rig.postern.record(link)).label, null);
});
