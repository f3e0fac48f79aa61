import assert from "node:assert/strict";
import { test } from "node:test";
import { PHONE, enter, opened, overflowsSideways, shown, useRig } from "./support/browser.js";
import { PASSWORD } from "./support/server.js";

const rig = useRig();
const note = (fields) => rig.postern.shareFile("note.txt", "hello", fields);
const views = async (link) => (await rig.postern.record(link)).access_count;
const refusal = (page) => page.locator("#refusal:not(:empty)").textContent();

test("the page is the same for every token, is locked down and spends no view", async (t) => {
  const link = await note();
  const { page, response, requests } = await rig.visit(t, link.url, { ...PHONE, colorScheme: "dark" });
  assert.equal(await response.text(), await (await fetch(`${rig.postern.url}/s/unknown`)).text());
  const headers = response.headers();
  assert.match(headers["content-security-policy"], /default-src 'none'.*frame-ancestors 'none'/);
  assert.doesNotMatch(headers["content-security-policy"], /unsafe/);
  assert.equal(headers["referrer-policy"], "no-referrer");
  assert.match(headers["x-robots-tag"], /noindex/);
  await page.waitForLoadState("networkidle");
  assert.ok(!requests.some((url) => url.includes("_op")));
  assert.equal(await views(link), 0);
  assert.equal(await overflowsSideways(page), false);
  assert.equal(await page.evaluate(() => getComputedStyle(document.body).backgroundColor), "rgb(19, 23, 22)");
  const script = await fetch(requests.find((url) => url.endsWith(".js")));
  assert.match(script.headers.get("cache-control"), /immutable/);
  assert.equal(script.headers.get("content-encoding"), "gzip");
});

test("a double submit and a reload spend one view, and the password is not kept", async (t) => {
  const link = await note({ max_views: 1 });
  const { page, requests } = await rig.visit(t, link.url);
  await page.getByLabel("Password").fill(PASSWORD);
  await page.locator("form").evaluate((form) => [form.requestSubmit(), form.requestSubmit()]);
  await shown(page, "It cannot be opened again");
  assert.equal(requests.filter((url) => url.endsWith("share.access")).length, 1);
  await page.reload();
  await opened(page);
  assert.equal(await page.title(), "note.txt");
  assert.equal(await views(link), 1);
  assert.doesNotMatch(await page.evaluate(() => JSON.stringify([sessionStorage, localStorage, location])), /horse/);
});

test("a wrong password, a revoked link and an unknown one read the same", async (t) => {
  const [live, revoked] = [await note(), await note()];
  await rig.postern.revoke(revoked);
  const messages = new Set();
  for (const [url, password] of [[live.url, "wrong"], [revoked.url], [`${rig.postern.url}/s/unknown`]]) {
    const { page } = await rig.visit(t, url);
    await enter(page, password);
    messages.add(await refusal(page));
  }
  assert.equal(messages.size, 1);
  assert.match([...messages][0], /did not open/);
});

test("the keyboard alone gets past a mistyped password", async (t) => {
  const { page } = await rig.visit(t, (await note()).url);
  await page.locator("#password:focus").waitFor();
  await page.keyboard.type("mistyped\n");
  await refusal(page);
  await page.keyboard.type(`${PASSWORD}\n`);
  assert.equal(await page.locator("h1:focus").textContent(), "note.txt");
});

test("too many attempts are told apart, with the time to wait", async (t) => {
  const link = await note();
  const { page } = await rig.visit(t, link.url);
  for (let attempt = 0; attempt < 10; attempt++) {
    await fetch(`${link.url}/info`, { headers: { "x-share-password": `guess ${attempt}` } });
  }
  await enter(page);
  assert.match(await refusal(page), /^Too many attempts\. Try again in \d+ seconds?\.$/);
});

test("a link with no password waits for a submit of the empty field", async (t) => {
  await rig.postern.op("share.policy.set", { allow_no_password: true });
  const link = await note({ password: null });
  const { page } = await rig.visit(t, link.url);
  assert.equal(await views(link), 0);
  await page.getByRole("button", { name: "Open" }).click();
  await opened(page);
  assert.equal(await views(link), 1);
});

test("a reload after a change of password asks for the new one", async (t) => {
  const link = await note();
  const { page } = await rig.open(t, link);
  await rig.postern.op("share.link.update", { link_id: link.id, password: "another password" });
  await page.reload();
  assert.match(await refusal(page), /access has ended/);
  await enter(page, "another password");
  await opened(page);
});

test("a lost connection is not blamed on the password", async (t) => {
  const { page } = await rig.visit(t, (await note()).url);
  await page.context().setOffline(true);
  await enter(page);
  assert.match(await refusal(page), /could not be reached/);
});

test("without JavaScript the password goes nowhere", async (t) => {
  const link = await note();
  const { page, requests, faults } = await rig.visit(t, link.url, { javaScriptEnabled: false });
  assert.match(await page.locator("form").innerText(), /needs JavaScript/);
  const blocked = page.waitForEvent("console", (line) => line.text().includes("form-action"));
  await enter(page);
  await blocked;
  faults.length = 0;
  assert.doesNotMatch([page.url(), ...requests].join(), /horse/);
});
