import type { ComponentChildren, VNode } from "preact";
import { moment } from "../../src/format";
import { MailLink } from "../links/mail";
import { href } from "../route";
import { Copyable } from "../ui/copy";
import { QrCode } from "../ui/qr-code";
import { Screen } from "../ui/screen";
import { words } from "../words";
import type { Made } from "./draft";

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

export function Result({ made, children }: { made: Made; children?: ComponentChildren }): VNode {
  return (
    <Screen title={words.linkIsReady} actions={children}>
      <div class="card stack narrow">
        <p>
          <bdi>{made.label}</bdi> · {made.expires_at ? words.worksUntil(moment(made.expires_at)) : words.neverExpires}
        </p>
        {made.warning && (
          <p class="note" lang="en">
            {made.warning}
          </p>
        )}
        <Secrets url={made.url} password={made.password} />
        <div class="buttons">
          <MailLink link={made} />
          <a class="button" href={made.url} target="_blank" rel="noreferrer">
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
