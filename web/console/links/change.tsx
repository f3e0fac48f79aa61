import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useAccount } from "../account";
import { type Input, type Link, op } from "../api";
import { ExpiryField, KEPT, expiryInput } from "../share/expiry";
import { ShowsField } from "../share/shows";
import { budgetOf, isNarrowedLink } from "../share/terms";
import { CapField } from "../ui/cap-field";
import { Check, Field, Form, type Values } from "../ui/form";
import { numberOrNull, toField } from "../units";
import { words } from "../words";

type Change = Omit<Input<"share.link.update">, "link_id">;

/** Only what differs is sent, so that a colleague's change meanwhile stands. */
function changesTo(link: Link, offered: { download: boolean; notify: boolean }, values: Values): Change {
  const wanted: Change = {
    label: values.label?.trim() || null,
    max_views: numberOrNull(values.max_views),
    max_downloads: numberOrNull(values.max_downloads),
    ...(offered.download && { permission: values.download ? "download" : "view" }),
    ...(offered.notify && { notify: Boolean(values.notify) }),
  };
  const change: Change = Object.fromEntries(
    Object.entries(wanted).filter(([key, value]) => value !== link[key as keyof Link]),
  );
  const { tiles = "", bytes_out = "" } = values;
  if (tiles !== toField("tiles", link.budget?.tiles) || bytes_out !== toField("bytes_out", link.budget?.bytes_out)) {
    change.budget = budgetOf(tiles, bytes_out);
  }
  return values.password ? { ...change, password: values.password } : change;
}

export function ChangeLink({ link, onChanged }: { link: Link; onChanged(): void }): VNode {
  const { policy, sends_mail } = useAccount().user;
  const [expiry, setExpiry] = useState(KEPT);
  const [permission, setPermission] = useState(link.permission);
  const [shows, setShows] = useState(link.shows);
  const offered = {
    download: link.permission === "download" || (policy.allow_download && !isNarrowedLink(link)),
    notify: sends_mail,
  };
  const submit = async (values: Values) => {
    const change = { ...changesTo(link, offered, values), ...expiryInput(expiry) };
    if (permission === "view" && shows.join() !== link.shows.join()) change.shows = shows;
    if (Object.keys(change).length > 0) await op("share.link.update", { link_id: link.id, ...change });
    onChanged();
  };
  const limit = (name: "max_views" | "max_downloads", label: string) =>
    link[name] !== null && (
      <Field label={label}>
        <input name={name} type="number" min={link[name]} defaultValue={link[name]} placeholder={words.noLimit} />
      </Field>
    );
  const cap = (unit: "tiles" | "bytes_out") =>
    link.budget?.[unit] && <CapField unit={unit} name={unit} defaultValue={toField(unit, link.budget[unit])} />;
  const limits = [
    limit("max_views", words.mostViews),
    limit("max_downloads", words.mostDownloads),
    cap("tiles"),
    cap("bytes_out"),
  ];
  return (
    <Form label={words.save} submit={submit}>
      <ExpiryField value={expiry} onChange={setExpiry} createdAt={link.created_at} />
      <Field label={words.label} hint={words.recipientSeesIt}>
        <input name="label" maxLength={256} defaultValue={link.label ?? ""} dir="auto" />
      </Field>
      <Field label={words.newPassword} hint={words.newPasswordHint}>
        <input name="password" class="code" minLength={8} autocomplete="off" autocapitalize="off" spellcheck={false} />
      </Field>
      {offered.download && (
        <Check
          label={words.allowDownloads}
          name="download"
          checked={permission === "download"}
          onChange={(isOn) => setPermission(isOn ? "download" : "view")}
        />
      )}
      <ShowsField reach={{ ...link, permission, shows }} onChange={setShows} />
      {offered.notify && <Check label={words.notifyMaker} name="notify" checked={link.notify} />}
      {limits.some(Boolean) && (
        <>
          <div class="pair">{limits}</div>
          <p class="muted aside">{words.limitsOnlyRise}</p>
        </>
      )}
    </Form>
  );
}
