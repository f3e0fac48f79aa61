import assert from "node:assert/strict";
import { test } from "node:test";
import { PHONE, opened, shown, useRig } from "./support/browser.js";
import { eventually, isAccessible, isDrawn, reads, within } from "./support/checks.js";
import { keys, press, slide } from "./support/hands.js";
import { BLUE, SECOND_PAGE, THIRD_PAGE, jobFiles } from "./support/job.js";

const rig = useRig();
const openFile = async (t, name, content, fields, options) =>
  rig.open(t, await rig.postern.shareFile(name, content, { browse: true, ...fields }), options);
const cells = (page) =>
  page.locator(".cells tr").evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent)));

test("a link to one Markdown, text or photo file opens on it", async (t) => {
  const notes = await openFile(t, "notes.md", "\ufeff# Notes\n\nAll *well*.", {}, PHONE);
  assert.equal(await notes.page.locator("article h1").textContent(), "Notes");
  await isAccessible(notes.page);
  const log = await openFile(t, "log.txt", Buffer.from("\ufeff<b>Größe</b>", "utf16le"));
  await reads(log.page.locator("article pre"), /^<b>Größe<\/b>$/);
  const { page } = await openFile(t, "shot.jpg", jobFiles()["photos/shot 1.jpg"]);
  await isDrawn(page, within(page.getByRole("img", { name: "shot.jpg" }), 0.5, 0.8), BLUE);
  await isAccessible(page);
});

test("a PDF turns, keeps its page over a reload, and sharpens as it is enlarged", async (t) => {
  const { page, failures } = await openFile(t, "report.pdf", jobFiles()["report.pdf"], {}, PHONE);
  const sheet = page.locator(".zoomable img");
  await page.getByRole("spinbutton", { name: "Page" }).fill("99");
  await keys(page, "Enter");
  await isDrawn(page, { x: 195, y: 400 }, THIRD_PAGE);
  await slide(page, [
    { x: 60, y: 400 },
    { x: 300, y: 400 },
  ]);
  await isDrawn(page, { x: 195, y: 400 }, SECOND_PAGE);
  assert.deepEqual(failures, []);
  await page.reload();
  await opened(page);
  await isDrawn(page, { x: 195, y: 400 }, SECOND_PAGE);
  await slide(
    page,
    [
      { x: 170, y: 400 },
      { x: 70, y: 400 },
    ],
    [
      { x: 220, y: 400 },
      { x: 320, y: 400 },
    ],
  );
  await eventually(async () =>
    assert.ok(await sheet.evaluate((image) => image.width > 800 && image.naturalWidth > 800)),
  );
  // Now a swipe moves the page and does not turn it.
  await slide(page, [
    { x: 300, y: 400 },
    { x: 60, y: 400 },
  ]);
  assert.match(await sheet.getAttribute("alt"), /page 2/);
});

test("tables are read as spreadsheets save them, and their cells stay text", async (t) => {
  const tables = {
    "comma.csv": [
      'a,b\n"x, ""y""\nz",<img src=x>\n',
      [
        ["a", "b"],
        ['x, "y"\nz', "<img src=x>"],
      ],
    ],
    "german.csv": [
      Buffer.from("Punkt;Höhe, m\r\n1;400,5\r\n", "latin1"),
      [
        ["Punkt", "Höhe, m"],
        ["1", "400,5"],
      ],
    ],
    "declared.csv": [
      "\ufeffsep=|\r\na;b|c\r\n1;2|3\r\n",
      [
        ["a;b", "c"],
        ["1;2", "3"],
      ],
    ],
    "tabs.tsv": [
      Buffer.from('\ufeffa\tb\r1,5\t5" nail\r', "utf16le"),
      [
        ["a", "b"],
        ["1,5", '5" nail'],
      ],
    ],
    "titled.csv": [
      "Survey, May\n\na;b;c\n1;2\n3;4;5\n;;\n",
      [
        ["a", "b", "c"],
        ["1", "2", ""],
        ["3", "4", "5"],
      ],
    ],
    "semicolons inside.csv": [
      'a,b\n"1;2;3",4\n"5;6;7",8\n',
      [
        ["a", "b"],
        ["1;2;3", "4"],
        ["5;6;7", "8"],
      ],
    ],
  };
  const files = Object.fromEntries(Object.entries(tables).map(([name, [content]]) => [name, content]));
  const { page } = await rig.open(t, await rig.postern.shareFolder("Tables", files, { browse: true }), PHONE);
  for (const [name, [, rows]] of Object.entries(tables)) {
    await page.getByRole("link", { name }).click();
    await page.locator(".cells").waitFor();
    assert.deepEqual(await cells(page), rows, name);
    if (name === "titled.csv") await isAccessible(page);
    await press(page, "Close");
  }
});

test("a long table says that it is cut, and comes in batches", async (t) => {
  const { page } = await openFile(t, "points.csv", `x,y\n${"123456.789,987654.321\n".repeat(40_000)}`);
  await shown(page, "Only its start is shown");
  await page.getByRole("button", { name: "Show more" }).click();
  assert.equal(await page.locator(".cells tbody tr:not(.more)").count(), 400);
});

test("a file that cannot be previewed says so, and harms no other", async (t) => {
  const photo = jobFiles()["photos/shot 1.jpg"];
  const files = { "a.jpg": photo.subarray(0, 40), "b.jpg": photo, "cloud.laz": "LASF\0\0\0", "flight.mp4": "\0\0\0" };
  const { page } = await rig.open(t, await rig.postern.shareFolder("Job", files, { browse: true }));
  const reasons = { "a.jpg": "cannot be previewed", "cloud.laz": "ask the sender", "flight.mp4": "plays only where" };
  for (const [name, reason] of Object.entries(reasons)) {
    await page.getByRole("link", { name }).click();
    await shown(page, reason);
    await isAccessible(page);
    await press(page, "Close");
  }
  await page.getByRole("link", { name: "b.jpg" }).locator("img").waitFor();
  const single = await openFile(t, "cloud.laz", files["cloud.laz"], { permission: "download" });
  await shown(single.page, "cannot be previewed. Download it");
});

test("thumbnails load only in view, and wait for a busy server", async (t) => {
  const files = Object.fromEntries(
    Array.from({ length: 60 }, (_, at) => [`${at}.jpg`, jobFiles()["photos/shot 1.jpg"]]),
  );
  const link = await rig.postern.shareFolder("Photos", files, { browse: true });
  const { page, requests } = await rig.visit(t, link.url, PHONE);
  await page.route(/_previews/, (route) => route.fulfill({ status: 503, headers: { "retry-after": "1" } }), {
    times: 6,
  });
  await rig.enter(page);
  await eventually(async () => assert.equal(await page.locator(".gallery li:nth-child(-n + 9) img").count(), 9));
  assert.ok(new Set(requests.filter((url) => url.includes("_previews"))).size <= 21);
});

/** Half a second of red, as the browser itself records it. */
async function recordVideo(page) {
  const bytes = await page.evaluate(async () => {
    const context = document.createElement("canvas").getContext("2d");
    const recorder = new MediaRecorder(context.canvas.captureStream(), { mimeType: "video/webm" });
    const chunks = [];
    recorder.ondataavailable = ({ data }) => chunks.push(data);
    recorder.start(100);
    while (chunks.length < 5) {
      Object.assign(context, { fillStyle: "red" }).fillRect(0, 0, 300, 150);
      await new Promise(requestAnimationFrame);
    }
    await new Promise((resolve) => Object.assign(recorder, { onstop: resolve }).stop());
    return [...new Uint8Array(await new Blob(chunks).arrayBuffer())];
  });
  return Buffer.from(bytes);
}

test("a video spends its download only when it is played", async (t) => {
  const video = await recordVideo((await rig.visit(t, "about:blank")).page);
  const { page, requests } = await openFile(t, "flight.webm", video, { permission: "download", max_downloads: 2 });
  await shown(page, "Playing this video counts as one download");
  await shown(page, "2 downloads left");
  assert.ok(!requests.some((url) => url.includes("/download")));
  await page.locator("video").press("Space");
  await page.waitForFunction(() => document.querySelector("video").videoWidth === 300);
  await shown(page, "1 download left");
});
