// Every screen: for everyone, in every language, and with hostile text in every name.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { PHONE, shown, useRig } from "./support/browser.js";
import { eventually, isAccessible, reads } from "./support/checks.js";
import { confirm, dialog, field, follow, go, section, signIn } from "./support/console.js";
import { press } from "./support/hands.js";
import { geoTiff } from "./support/images.js";
import { PASSWORD, startHost, startPostern } from "./support/server.js";

const rig = useRig();

const HOSTILE = `=1+"'><img src=x onerror=alert(1)>{{7*7}}${"W".repeat(40)}`;

let places;

async function fill(t) {
  const { postern } = rig;
  const { op, projectId: project_id } = postern;
  const { id: user_id } = await op("auth.whoami", {});
  await op("users.update", { user_id, name: HOSTILE });
  await op("organizations.rename", { name: HOSTILE });
  await op("projects.update", { project_id, name: HOSTILE });
  await op("projects.create", { name: "Second" });
  await op("users.create", { name: HOSTILE, email: "colleague@example.org" });
  await op("api_keys.create", { name: HOSTILE, permissions: ["*:read"] });
  const terms = { label: HOSTILE, watermark: HOSTILE, budget: { tiles: 1000 }, browse: true };
  const link = await postern.shareFolder(HOSTILE, { [`${HOSTILE}.tif`]: geoTiff(), [`${HOSTILE}.txt`]: "x" }, terms);
  const image = await postern.shareFile(`${HOSTILE}.tif`, geoTiff(), { label: "Heights" });
  await op("visualization.profile.create", {
    item_id: image.target_id,
    name: HOSTILE,
    type: "singleband",
    config: {},
    is_default: true,
  });
  const hook = {
    event_type: "link.locked",
    endpoint_url: "https://hooks.example.org/postern",
    description: HOSTILE,
    active: false,
  };
  const { id: hookId } = await op("event_subscriptions.create", hook);
  await rig.open(t, link);
  const tabs = ["usage", "members", "keys", "policy", "mail", "webhooks", `webhooks/${hookId}`, "audit"];
  const folder = `library/collection/${link.target_id}`;
  return [
    ...["share", "links", `links/${link.id}`, "library", folder, `${folder}/share`, `library/item/${image.target_id}`],
    ...tabs.map((tab) => `organization/${tab}`),
    ...["operations", "operations/share.link.revoke", "profile"],
  ];
}

for (const [name, options] of Object.entries({
  "at a desk": {},
  "on a phone, in the dark, in German": { ...PHONE, colorScheme: "dark", locale: "de-DE" },
})) {
  test(`${name}, every screen and dialog is accessible and keeps names as text`, async (t) => {
    const { page, requests, failures } = await signIn(rig, t, options);
    places ??= await fill(t);
    await page.reload();
    for (const place of places) {
      await go(page, place);
      assert.ok((await page.getByRole("banner").innerText()).includes(HOSTILE));
      assert.equal(await page.getByRole("alert").count(), 0, place);
      await isAccessible(page).catch((failure) => assert.fail(`${place}: ${failure.message}`));
      const opener = page.locator("[aria-haspopup]").first();
      if ((await opener.count()) > 0) {
        await opener.click();
        await dialog(page).locator("button").nth(1).waitFor();
        await isAccessible(page).catch((failure) => assert.fail(`${place}, its dialog: ${failure.message}`));
      }
      assert.equal(await page.locator("img[src=x]").count(), 0, place);
    }
    assert.deepEqual(failures, []);
    assert.deepEqual(
      requests.filter((url) => new URL(url).origin !== rig.postern.url),
      [],
    );
  });
}

test("links are searched, and usage is exported with cells that stay text", async (t) => {
  places ??= await fill(t);
  const { page } = await signIn(rig, t);
  await go(page, "links");
  await field(page, "Search labels").fill("heig");
  await eventually(async () => assert.deepEqual(await page.locator("tbody a").allInnerTexts(), ["Heights"]));
  await field(page, "Status").selectOption("Revoked");
  await shown(page, "No link matches.");

  await eventually(async () => {
    await go(page, "profile");
    await go(page, "organization/usage");
    assert.equal(await section(page, "By link").getByRole("link").count(), 1);
  });
  const [file] = await Promise.all([page.waitForEvent("download"), press(page, "Export CSV")]);
  const [head, row] = readFileSync(await file.path(), "utf8").split("\r\n");
  assert.ok(head.startsWith('\ufeff"month","link_id","label","views"'), head);
  assert.ok(row.includes(`,"'${HOSTILE.replaceAll('"', '""')}",1,`), row);
});

test("an admin sets a budget and the policy, makes a key that works, and follows a webhook", async (t) => {
  const bodies = [];
  const receiver = await startHost((request, response) =>
    request.on("data", (body) => bodies.push(`${body}`)).on("end", () => response.end()),
  );
  t.after(receiver.stop);
  const postern = await startPostern({ POSTERN_WEBHOOK_NETWORKS: "127.0.0.1" });
  t.after(postern.stop);
  const { page } = await signIn(rig, t, { postern });

  await go(page, "organization/usage");
  await press(page, "Change");
  await field(page, "Gigabytes at most").fill("1.5");
  await press(page, "Save");
  await reads(section(page, "Monthly budget"), /Data sent: 0 bytes of 1.5 GB/);

  await follow(page, "Policy");
  await field(page, "Days that a link may last").fill("14");
  await press(section(page, "What links may do"), "Save");
  await shown(page, "Saved.");
  assert.equal((await postern.op("share.policy.get", {})).max_expiry_days, 14);

  await follow(page, "API keys");
  await press(page, "New key");
  await field(page, "Name").fill("Robot");
  await press(page, "Create");
  const key = await page.getByRole("textbox", { name: "Key", exact: true }).inputValue();
  await press(page, "Close");

  await follow(page, "Webhooks");
  await press(page, "New webhook");
  await field(page, "URL").fill(receiver.url);
  await field(page, "Event").selectOption("A link is created");
  await press(page, "Create");
  assert.match(await page.getByRole("textbox", { name: "Signing secret" }).inputValue(), /^whsec_/);
  await press(page, "Close");
  const content = { kind: "text", body: "Pegs are set." };
  const share = () =>
    fetch(`${postern.url}/v1/op/share.content.create`, {
      method: "POST",
      headers: { authorization: `Bearer ${key}`, "content-type": "application/json" },
      body: JSON.stringify({ project_id: postern.projectId, content, password: PASSWORD, expires_in_days: 7 }),
    });
  assert.equal((await share()).status, 200);
  await page.locator("tbody a").click();
  await reads(section(page, "Deliveries"), /link.created Delivered 200 1/);
  assert.equal(bodies.length, 1);

  await follow(page, "API keys");
  await confirm(page, "Revoke");
  await reads(section(page, "API keys"), /Revoked/);
  assert.equal((await share()).status, 401);
});

test("a screen that cannot load says so, and loads when asked again", async (t) => {
  const { page } = await signIn(rig, t, { locale: "fr-FR" });
  await page.route("**/library.list", (route) => route.abort());
  await follow(page, "Bibliothèque");
  await shown(page, "Le serveur est injoignable.");
  await page.unrouteAll();
  await press(page, "Réessayer");
  await page.locator(".shelf, .empty.muted").waitFor();
});

test("neither another site nor a shared page can use a session", async (t) => {
  const { page } = await signIn(rig, t);
  assert.deepEqual(await page.context().cookies(), []);
  const site = await startHost((_, response) =>
    response.writeHead(200, { "content-type": "text/html" }).end(`<iframe src="${rig.postern.url}/console/"></iframe>`),
  );
  t.after(site.stop);
  const other = await page.context().newPage();
  await other.goto(site.url);
  assert.equal(await other.frames()[1].locator("#console").count(), 0);

  const script = "<script>localStorage.clear()</script>";
  const svg = `<svg xmlns="http://www.w3.org/2000/svg">${script}</svg>`;
  const link = await rig.postern.shareFolder(
    "Pages",
    { "README.md": `Hello ${script}`, "a.html": script, "b.svg": svg },
    { permission: "download" },
  );
  await other.goto(link.url);
  await rig.enter(other);
  await shown(other, "Hello");
  for (const name of ["a.html", "b.svg"]) {
    const [file] = await Promise.all([
      other.waitForEvent("download"),
      other.getByRole("button", { name: `Download ${name}` }).click(),
    ]);
    const response = await other.request.get(file.url());
    assert.match(response.headers()["content-disposition"], /^attachment/);
    assert.match(response.headers()["content-security-policy"], /sandbox/);
  }
  await page.reload();
  await page.getByRole("banner").waitFor();
});

test("the recipient's page holds nothing of the console, which can be turned off", async (t) => {
  const postern = await startPostern({ POSTERN_CONSOLE: "off" });
  t.after(postern.stop);
  assert.equal((await fetch(`${postern.url}/console/`)).status, 404);
  const { responses } = await rig.open(t, await postern.shareFile("heights.tif", geoTiff()));
  const scripts = await Promise.all(responses.filter((it) => it.url().endsWith(".js")).map((it) => it.text()));
  assert.ok(scripts.length > 0);
  assert.ok(!scripts.some((script) => /sessions\.create|Drop files/.test(script)));
});

test("under a policy's cap, the furthest expiry on offer is accepted", async (t) => {
  await rig.postern.op("share.policy.set", { max_expiry_days: 30, allow_no_expiry: true });
  const link = await rig.postern.shareFile("capped.txt", "x");
  const { page } = await signIn(rig, t);
  await go(page, `links/${link.id}`);
  await press(page, "Change");
  const choices = await field(page, "Expires").locator("option").allInnerTexts();
  assert.deepEqual(choices.slice(-2), ["In 29 days", "On a date"]);
  await field(page, "Expires").selectOption("In 29 days");
  await press(page, "Save");
  await dialog(page).waitFor({ state: "detached" });
  assert.ok((await rig.postern.record(link)).expires_at > link.expires_at);
});

test("someone in no project is told so, and can sign out", async (t) => {
  const { id } = await rig.postern.op("users.create", { name: "Noa", email: "noa@example.org" });
  const { page } = await signIn(rig, t, { user_id: id });
  await shown(page, "You are in no project yet");
  await follow(page, "Noa");
  await press(page, "Sign out");
  await shown(page, "Mail me a sign-in link");
});
