// Taking access from a colleague, and what that does to their keys and webhooks.
import assert from "node:assert/strict";
import { test } from "node:test";
import { useRig } from "./support/browser.js";
import { eventually, isAccessible, reads } from "./support/checks.js";
import { dialog, field, go, section, signIn } from "./support/console.js";
import { press } from "./support/hands.js";

const rig = useRig();

const KEEP = "Keep them working, in my name";

async function colleague(name, { role, admin }) {
  const { op, projectId: project_id } = rig.postern;
  const user = await op("users.create", { name, email: `${name}@example.org`, admin });
  if (role) await op("projects.add_member", { project_id, user_id: user.id, role });
  return user;
}

async function keyOf({ token }, name) {
  const { op, projectId: project_id } = rig.postern;
  const key = await op("api_keys.create", { name, permissions: ["auth:read"] }, token);
  await op("projects.add_member", { project_id, user_id: key.id, role: "editor" });
  return key;
}

const rolesOf = async ({ key }) => (await rig.postern.op("auth.whoami", {}, key)).memberships.map(({ role }) => role);

const rowOf = (scope, text) => scope.getByRole("row").filter({ hasText: text });

test("a project's admin sees the keys that a lower role or a removal affects, and may keep them", async (t) => {
  const lead = await colleague("lead", { role: "admin" });
  const kept = await keyOf(await colleague("ana", { role: "editor" }), "Nightly upload");
  const lost = await keyOf(await colleague("bo", { role: "editor" }), "Reports");
  const { page } = await signIn(rig, t, { user_id: lead.id });
  await go(page, "organization/members");

  await press(rowOf(page, "ana@example.org"), "Change role");
  await field(dialog(page), "Role").selectOption("Viewer");
  await reads(dialog(page), /lowered to this role too: Nightly upload/);
  await field(page, KEEP).check();
  await press(dialog(page), "Save");
  await reads(rowOf(page, "ana@example.org"), /Viewer/);
  assert.deepEqual(await rolesOf(kept), ["editor"]);

  await press(rowOf(page, "bo@example.org"), "Remove");
  await reads(dialog(page), /lose their role in this project too: Reports/);
  await press(dialog(page), "Remove");
  await eventually(async () => assert.deepEqual(await rolesOf(lost), []));

  await go(page, "organization/keys");
  await reads(rowOf(page, "Nightly upload"), /lead .*20\d\d/);
});

test("demoting or disabling an admin names their keys and webhooks first", async (t) => {
  const { op } = rig.postern;
  const cy = await colleague("cy", { admin: true });
  const key = await keyOf(cy, "Billing");
  await rolesOf(key);
  await op("event_subscriptions.create", { event_type: "link.locked", endpoint_url: "http://localhost:1/cy" }, cy.token);
  const { page } = await signIn(rig, t);
  await go(page, "organization/members");
  await press(rowOf(section(page, "People"), "cy@example.org"), "Manage");

  await press(page, "Withdraw admin rights");
  await reads(dialog(page), /admin rights: Billing · Last used .* are paused: http:..localhost:1.cy/);
  await press(dialog(page), "Close");
  await press(page, "Disable");
  await reads(dialog(page), /stop working for good: Billing .* are paused: http:..localhost:1.cy/);
  await isAccessible(page);
  await field(page, KEEP).check();
  await press(dialog(page), "Disable");
  await reads(section(page, "People"), /cy@example.org Disabled/);
  assert.deepEqual(await rolesOf(key), ["editor"]);
  assert.equal((await op("event_subscriptions.list", {})).items[0].active, true);
});
