// The form as people meet it: with pasted passwords, mangled links, other languages and the operator's look.
import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { PHONE, PLAIN_HTTP_HOST, enter, opened, shown, useRig } from "./support/browser.js";
import { isAccessible, reads } from "./support/checks.js";
import { press } from "./support/hands.js";
import { SVG, geoTiff } from "./support/images.js";
import { PASSWORD, startHost, startPostern } from "./support/server.js";

const rig = useRig();
const note = (fields) => rig.postern.shareFile("note.txt", "hello", fields);
const attempts = (requests) => requests.filter((url) => url.endsWith("share.access")).length;

test("space around a password costs no attempt, and a password that has it still opens", async (t) => {
  const cases = [
    [PASSWORD, `\u00a0${PASSWORD}\u200b `, 1],
    [" spaced out ", " spaced out ", 2],
  ];
  for (const [password, typed, calls] of cases) {
    const link = await note({ password });
    const { page, requests } = await rig.visit(t, link.url);
    await enter(page, typed);
    await opened(page);
    assert.deepEqual([attempts(requests), (await rig.postern.record(link)).access_count], [calls, 1]);
  }
});

test("a link opens with what a mail program stuck to its end", async (t) => {
  const link = await note({ permission: "download" });
  for (const tail of [".", ").", "%20", "%3E,", "%E2%80%9D"]) {
    const { page } = await rig.open(t, { url: link.url + tail });
    assert.equal(page.url(), link.url);
  }
});

test("the password can be shown and hidden", async (t) => {
  const { page, requests } = await rig.visit(t, (await note()).url, PHONE);
  await press(page, "Show password");
  assert.equal(await page.getByLabel("Password").getAttribute("type"), "text");
  await press(page, "Hide password");
  assert.equal(await page.getByLabel("Password").getAttribute("type"), "password");
  assert.equal(attempts(requests), 0);
});

test("the browser's language decides words, numbers, dates and plurals", async (t) => {
  const fields = {
    permission: "download",
    max_downloads: 1200,
    expires_in_days: undefined,
    expires_at: "2099-03-04T12:00:00Z",
  };
  const link = await rig.postern.shareFile("dsm.tif", geoTiff(), fields);
  const languages = [
    ["de-DE", "de-DE", "Öffnen", /Noch 1\.200 Downloads.*Schummerung/, /4\. März 2099/],
    ["fr-FR", "fr-FR", "Ouvrir", /Il reste 1 200 téléchargements.*Ombrage/, /4 mars 2099/],
    ["es-MX", "es-MX", "Abrir", /Quedan 1,200 descargas.*Sombreado/, /4 mar 2099/],
    ["ja-JP", "en", "Open", /1,200 downloads left.*Hillshade/, /Mar 4, 2099/],
  ];
  for (const [locale, lang, open, onMap, inDetails] of languages) {
    const { page } = await rig.visit(t, link.url, { locale });
    assert.equal(await page.locator("html").getAttribute("lang"), lang);
    await page.locator("#password").fill(PASSWORD);
    await press(page, open);
    await reads(page.locator("body"), onMap);
    await page.locator(".actions .square").click();
    await reads(page.getByRole("dialog"), inDetails);
  }
});

test("the operator's name, logo and colour show, readably in both schemes", async (t) => {
  const folder = mkdtempSync(join(tmpdir(), "postern-brand-"));
  t.after(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "logo.svg"), SVG);
  const name = '<b>Acme</b> "Surveys"';
  // Too light for a white page, and too dark for a black one.
  for (const [color, colorScheme] of [
    ["#ffe600", "light"],
    ["#001a66", "dark"],
  ]) {
    const settings = {
      POSTERN_BRAND_NAME: name,
      POSTERN_BRAND_LOGO: join(folder, "logo.svg"),
      POSTERN_BRAND_COLOR: color,
    };
    const postern = await startPostern(settings);
    t.after(postern.stop);
    const link = await postern.shareDocument("text", "[A link](https://example.org)", { permission: "download" });
    const { page } = await rig.visit(t, link.url, { ...PHONE, colorScheme });
    await page.waitForFunction(() => document.querySelector(".brand img").naturalWidth > 0);
    await isAccessible(page);
    await rig.enter(page);
    await shown(page, name);
    await isAccessible(page);
    const [red, , blue] = await page
      .locator(".primary")
      .evaluate((it) => getComputedStyle(it).backgroundColor.match(/\d+/g));
    assert.equal(Number(red) > Number(blue), colorScheme === "light");
  }
});

test("it works in a frame on a site that the operator allows, with storage refused", async (t) => {
  const site = await startHost((_, response) => {
    response
      .writeHead(200, { "content-type": "text/html" })
      .end(`<iframe src="${link.url}" width=700 height=500></iframe>`);
  });
  t.after(site.stop);
  const origin = site.url.replace("127.0.0.1", PLAIN_HTTP_HOST);
  const postern = await startPostern({ POSTERN_EMBED_ORIGINS: origin });
  t.after(postern.stop);
  const link = await postern.shareFolder("Job", { "dsm.tif": geoTiff(), "notes.txt": "All well." }, { browse: true });
  const { page } = await rig.visit(t, "about:blank");
  await page.addInitScript(() => {
    const get = () => {
      throw new DOMException("Refused", "SecurityError");
    };
    for (const name of ["sessionStorage", "localStorage"]) Object.defineProperty(window, name, { get });
  });
  await page.goto(origin);
  const frame = page.frameLocator("iframe");
  await frame.getByLabel("Password").fill(PASSWORD);
  await press(frame, "Open");
  await frame.locator(".leaflet-tile-loaded").first().waitFor();
  await frame.getByRole("link", { name: "Files" }).click();
  await frame.getByRole("link", { name: "notes.txt" }).click();
  await shown(frame, "All well.");
  await press(frame, "Close");
  await frame.getByRole("link", { name: "notes.txt" }).click();
});
