import assert from "node:assert/strict";
import { test } from "node:test";
import { PHONE, PLAIN_HTTP_HOST, opened, shown, useRig } from "./support/browser.js";
import { isAccessible } from "./support/checks.js";
import { press } from "./support/hands.js";
import { geoTiff } from "./support/images.js";
import { PASSWORD } from "./support/server.js";

const rig = useRig();
const shareImage = (fields) => rig.postern.shareFile("heights.tif", geoTiff(), fields);
const dayOf = (time) => new Date(time).toLocaleDateString("en-US", { dateStyle: "medium", timeZone: "UTC" });

test("the URLs serve tiles by themselves, and are copied also without the clipboard API", async (t) => {
  const link = await shareImage();
  for (const host of ["127.0.0.1", PLAIN_HTTP_HOST]) {
    const { page, requests } = await rig.open(t, { url: link.url.replace("127.0.0.1", host) }, PHONE);
    assert.equal(await page.evaluate(() => isSecureContext), host !== PLAIN_HTTP_HOST);
    await press(page, "Use in QGIS");
    await press(page, "Copy URL");
    await shown(page, "Copied to your clipboard");
    await shown(page, `The URL expires on ${dayOf(link.expires_at)}`);
    await isAccessible(page);
    assert.ok(requests.every((url) => url.startsWith(`http://${host}:`) || url.startsWith("data:")));
    const field = page.getByLabel("XYZ URL");
    const template = await field.inputValue();
    await field.evaluate((node) => Object.assign(node, { value: "", readOnly: false }));
    await field.press("Control+V");
    assert.equal(await field.inputValue(), template);
    assert.ok(!template.includes(link.token));
    const tile = await fetch(template.replace("{z}/{x}/{y}", "8/135/86"));
    assert.deepEqual([tile.status, tile.headers.get("content-type")], [200, "image/png"]);
    await press(page, "WMTS");
    assert.match(await (await fetch(await page.getByLabel("WMTS URL").inputValue())).text(), /<Capabilities/);
  }
});

test("after a reload, a lasting URL takes the password again", async (t) => {
  const link = await shareImage();
  const { page } = await rig.open(t, link);
  await page.reload();
  await opened(page);
  await press(page, "Use in QGIS");
  for (const [password, answer] of [
    ["wrong", "did not open"],
    [`${PASSWORD} `, `expires on ${dayOf(link.expires_at)}`],
  ]) {
    await page.getByLabel("Password").fill(password);
    await press(page, "Get a lasting URL");
    await shown(page, answer);
    await isAccessible(page);
  }
  assert.equal((await rig.postern.record(link)).access_count, 1);
});

test("where views are limited, the dialog spends none", async (t) => {
  const link = await shareImage({ max_views: 3 });
  const { page } = await rig.open(t, link);
  await press(page, "Use in QGIS");
  await shown(page, "The URL expires on");
  assert.equal(await page.getByLabel("Password").count(), 0);
  assert.equal((await rig.postern.record(link)).access_count, 1);
});

test("while the password is locked out, the visit's own URL is offered", async (t) => {
  const { page } = await rig.open(t, await shareImage());
  await page.route("**/share.tilejson", (route) =>
    route.request().postDataJSON().lasting ? route.fulfill({ status: 429 }) : route.continue(),
  );
  await press(page, "Use in QGIS");
  assert.match(await page.getByLabel("XYZ URL").inputValue(), /_tiles/);
});
