import assert from "node:assert/strict";
import { test } from "node:test";
import { PHONE, enter, overflowsSideways, shown, useRig } from "./support/browser.js";
import { SVG } from "./support/images.js";
import { startHost } from "./support/server.js";

const rig = useRig();

async function pictureHost(t) {
  const seen = [];
  const host = await startHost((request, response) => {
    seen.push(request.headers);
    response.writeHead(request.url === "/gone" ? 404 : 200, { "content-type": "image/svg+xml" });
    response.end(request.url === "/gone" ? "" : SVG);
  });
  t.after(host.stop);
  return { url: host.url, seen };
}

test("Markdown is rendered, with a byte-order mark too, and fits a phone", async (t) => {
  const body = `\ufeff## Findings\n\n- [x] **done**\n\n|a|b|\n|-|-|\n|${"wide".repeat(50)}|2|\n\n    ${"code ".repeat(50)}`;
  const { page } = await rig.open(t, await rig.postern.shareDocument("text", body), PHONE);
  assert.equal(await page.locator("article h2").textContent(), "Findings");
  assert.equal(await page.locator("article li").textContent(), "☑ done");
  assert.equal(await page.locator("article td").count(), 2);
  assert.equal(await overflowsSideways(page), false);
});

test("Markdown runs no code and asks no other host", async (t) => {
  const other = await pictureHost(t);
  const body = [
    `![chart](${other.url}/chart.svg)`,
    `<script>window.ran = true</script><img src="${other.url}/a" srcset="${other.url}/b" onerror="window.ran = true">`,
    `<iframe src="${other.url}/c"></iframe><video poster="${other.url}/d"></video>`,
    `<table background="${other.url}/e"></table><svg><image href="${other.url}/f"/></svg>`,
    `<form action="${other.url}"><input type="password"></form>`,
    "[click](javascript:window.ran=true) ![own](_op/share.access)",
    `![inline](data:image/svg+xml;base64,${btoa(SVG)})`,
  ].join("\n\n");
  const { page, requests, faults } = await rig.open(t, await rig.postern.shareDocument("text", body));
  await page.getByText("click").click();
  await page.waitForLoadState("networkidle");
  assert.equal(await page.evaluate(() => window.ran), undefined);
  assert.equal(await page.locator("article :is(script, iframe, video, svg, form, input)").count(), 0);
  assert.equal(await page.getByRole("link", { name: "Image: chart" }).getAttribute("rel"), "noopener noreferrer");
  assert.equal(await page.locator("article img").evaluate((image) => image.naturalWidth), 64);
  assert.ok(requests.every((url) => url.startsWith(rig.postern.url) || url.startsWith("data:")));
  assert.equal(await page.locator("article :is([onerror], [srcset], [background], [href^=javascript])").count(), 0);
  // Chromium reports a handler as soon as the sanitiser parses it, in a document that is never shown.
  assert.deepEqual(
    faults.filter((fault) => !fault.includes("inline event handler")),
    [],
  );

  // Were the sanitiser to let a picture through, the policy would stop it.
  const blocked = page.waitForEvent("console", (line) => line.text().includes("img-src"));
  await page.evaluate((src) => Object.assign(new Image(), { src }).decode().catch(String), other.url);
  await blocked;
  faults.length = 0;
  assert.deepEqual(other.seen, []);
});

test("an image document loads from its host, which learns nothing of the link", async (t) => {
  const other = await pictureHost(t);
  const { page } = await rig.open(t, await rig.postern.shareDocument("image", `${other.url}/chart.svg`));
  await page.waitForFunction(() => document.querySelector("article img").naturalWidth === 64);
  assert.deepEqual(
    other.seen.map((headers) => headers.referer),
    [undefined],
  );
  const broken = await rig.open(t, await rig.postern.shareDocument("image", `${other.url}/gone`));
  await shown(broken.page, "could not be loaded");
});

test("JSON is a tree of text whose long lists come in batches", async (t) => {
  const rows = Array.from({ length: 450 }, (_, index) => `row ${index}`);
  const body = { "<i>key</i>": "<b>value</b>", nested: { none: null, zero: 0, empty: [] }, rows };
  const { page } = await rig.open(t, await rig.postern.shareDocument("report_run", body));
  assert.deepEqual(await page.locator(".tree .value").allTextContents(), ["<b>value</b>", "null", "0", "[]"]);
  assert.equal(await page.locator("article :is(b, i)").count(), 0);
  await page.getByText("450 items").click();
  await page.getByRole("button", { name: "Show more (250 left)" }).click();
  await page.getByRole("button", { name: "Show more (50 left)" }).click();
  assert.equal(await page.getByText(/^row \d+$/).count(), 450);
});

test("a 64-bit integer is not rounded", async (t) => {
  const { page } = await rig.visit(t, (await rig.postern.shareDocument("decision_trace", { id: "LONG" })).url);
  // JSON.stringify cannot write the number, so it is put into the server's answer.
  await page.route("**/share.access", async (route) => {
    const response = await route.fetch();
    await route.fulfill({ response, body: (await response.text()).replace('"LONG"', "9007199254740993") });
  });
  await enter(page);
  assert.equal(await page.locator(".tree .value").textContent(), "9007199254740993");
});
