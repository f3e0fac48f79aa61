import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after, before } from "node:test";
import { chromium } from "playwright-core";
import { PASSWORD, startPostern } from "./server.js";

export const PHONE = { viewport: { width: 390, height: 800 }, hasTouch: true, isMobile: true };

/** A name for loopback that the browser does not take for a secure context. */
export const PLAIN_HTTP_HOST = "postern.test";

export function launchChromium() {
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const candidates = process.env.PATH.split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)));
  const executablePath = process.env.CHROMIUM_BIN ?? candidates.find(existsSync);
  assert.ok(executablePath, "Install Chromium, or set CHROMIUM_BIN");
  const rules = `--host-resolver-rules=MAP ${PLAIN_HTTP_HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1`;
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic", "--no-proxy-server", rules] });
}

export async function enter(page, password = PASSWORD) {
  await page.getByLabel("Password").fill(password);
  await page.keyboard.press("Enter");
}

export const opened = (page) => page.locator(".heading h1").waitFor();

export const shown = (page, text) => page.getByText(text).first().waitFor();

export const overflowsSideways = (page) => page.evaluate(() => document.documentElement.scrollWidth > 390);

/** One server and one browser for the tests of a file. A script error or a breach of the policy fails a test. */
export function useRig() {
  let browser;
  const rig = {
    async visit(test, url, options) {
      const context = await browser.newContext({ locale: "en-US", timezoneId: "UTC", ...options });
      const [page, faults, requests, responses, failures] = [await context.newPage(), [], [], [], []];
      page.on("pageerror", (error) => faults.push(error.message));
      page.on("console", (line) => /Content.Security.Policy/.test(line.text()) && faults.push(line.text()));
      page.on("request", (request) => requests.push(request.url()));
      page.on("response", (response) => {
        responses.push(response);
        if (response.status() >= 400) failures.push(`${response.status()} ${response.url()}`);
      });
      page.on("requestfailed", (request) => {
        // The map cancels tiles that it has moved away from.
        if (request.failure().errorText !== "net::ERR_ABORTED") failures.push(request.url());
      });
      test.after(async () => {
        await context.close();
        assert.deepEqual(faults, []);
      });
      return { page, requests, responses, failures, faults, response: await page.goto(url) };
    },
    async open(test, link, options) {
      const tab = await rig.visit(test, link.url, options);
      await rig.enter(tab.page);
      return tab;
    },
    async enter(page) {
      await enter(page);
      await opened(page);
    },
  };
  before(async () => {
    browser = await launchChromium();
    rig.postern = await startPostern();
  });
  after(() => Promise.all([browser?.close(), rig.postern?.stop()]));
  return rig;
}
