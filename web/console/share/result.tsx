import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { moment } from "../../src/format";
import { useAccount } from "../account";
import { type Link, op } from "../api";
import { MailLink } from "../links/mail";
import { href } from "../route";
import { Copyable } from "../ui/copy";
import { Action } from "../ui/form";
import { QrCode } from "../ui/qr-code";
import { Screen } from "../ui/screen";
import { words } from "../words";
import type { Made } from "./draft";
import { Warnings } from "./progress";
import { whatIsReadable } from "./shows";
import { isNarrowedLink } from "./terms";
import { Unshown } from "./unshown";

const LOOPBACK = /^(localhost|127\.[\d.]+|\[::1\])$/;

/** The server keeps no copy of either, so they are shown once. */
export function Secrets({ url, password }: { url: string; password?: string | null }): VNode {
  return (
    <div class="secrets">
      <div class="stack">
        <Copyable label={words.link} text={url} />
        {password && <Copyable label={words.password} text={password} />}
        <p class="muted aside">{password ? words.shownOnceWithPassword : words.shownOnce}</p>
        {LOOPBACK.test(new URL(url).hostname) && <p class="note">{words.onlyThisMachine}</p>}
      </div>
      <QrCode text={url} />
    </div>
  );
}

interface ResultProps {
  made: Made;
  unshown?: string[];
  children?: ComponentChildren;
}

export function Result({ made, unshown = [], children }: ResultProps): VNode {
  const [link, setLink] = useState<Link>(made);
  const mayAllow = useAccount().user.policy.allow_download && !isNarrowedLink(made);
  const allow = async () => setLink(await op("share.link.update", { link_id: made.id, permission: "download" }));
  const url = made.short_url ?? made.url;
  return (
    <Screen title={words.linkIsReady} actions={children}>
      <div class="card stack narrow">
        <p>
          <bdi>{made.label}</bdi> · {made.expires_at ? words.worksUntil(moment(made.expires_at)) : words.neverExpires}
        </p>
        <p>{whatIsReadable(link)}</p>
        <Warnings warnings={link.warnings ?? []} />
        {link.permission === "view" && (
          <Unshown names={unshown}>
            {mayAllow && (
              <div class="buttons">
                <Action run={allow}>{words.allowDownloads}</Action>
              </div>
            )}
          </Unshown>
        )}
        <Secrets url={url} password={made.password} />
        <div class="buttons">
          <MailLink link={made} />
          <a class="button" href={url} target="_blank" rel="noreferrer">
            {words.openAsRecipient}
          </a>
          <a class="button" href={href("links", made.id)}>
            {words.showHistory}
          </a>
        </div>
      </div>
    </Screen>
  );
}
