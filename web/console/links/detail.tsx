import type { VNode } from "preact";
import { useMayEdit } from "../account";
import { type Link, type Output, nullIfGone, op } from "../api";
import { href } from "../route";
import { Warnings } from "../share/progress";
import { whatIsReadable } from "../share/shows";
import { Confirm, Opener } from "../ui/dialog";
import { useLoad, useRefresh } from "../ui/loading";
import { Facts, Screen, Section } from "../ui/screen";
import { Loaded } from "../ui/states";
import { Time } from "../ui/time";
import { words } from "../words";
import { History, Recipients, Usage } from "./activity";
import { ChangeLink } from "./change";
import { MailLink } from "./mail";
import { Reissue } from "./reissue";
import { Status, nameOf, usedOf } from "./table";

function Shared({ link: { target_type, target_id } }: { link: Link }): VNode {
  const { value, failure } = useLoad(
    () => op("library.get", { target_type, target_id }).catch(nullIfGone),
    [target_id],
  );
  if (value === null) return <>{words.erased}</>;
  return (
    <a href={href("library", target_type, target_id)} dir="auto">
      {value?.name ?? (failure ? words.screens.library : "…")}
    </a>
  );
}

function Terms({ link }: { link: Link }): VNode {
  return (
    <Facts
      facts={[
        [words.status, <Status link={link} />],
        [words.shares, <Shared link={link} />],
        [words.linkShows, whatIsReadable(link)],
        [words.expires, <Time of={link.expires_at} otherwise={words.never} />],
        [words.password, link.has_password ? words.yes : words.no],
        [words.meteredUnits.views, usedOf(link.access_count, link.max_views)],
        [
          words.meteredUnits.downloads,
          link.permission === "download" ? usedOf(link.download_count, link.max_downloads) : words.notAllowedShort,
        ],
        [words.area, link.has_area && words.onlyTheArea],
        [words.deepestZoom, link.max_zoom?.toString()],
        [words.watermark, link.watermark && <bdi>{link.watermark}</bdi>],
        [words.notifyMaker, link.notify && words.yes],
        [words.slug, link.slug],
        [words.onlyFor, link.allowed_emails?.join(", ")],
        [words.erasure, link.purge_target && words.eraseAfterwards],
        [words.created, <Time of={link.created_at} />],
      ]}
    />
  );
}

function Detail({ link, reload }: { link: Output<"share.link.get">; reload(): void }): VNode {
  const mayEdit = useMayEdit(link.project_id);
  const mayChange = mayEdit && link.status !== "revoked";
  const clearLabel = mayEdit && link.label !== null && (
    <Confirm
      label={words.clearLabel}
      loses={words.labelLoses}
      run={() => op("share.link.update", { link_id: link.id, label: null }).then(reload)}
    />
  );
  const actions = mayChange && (
    <>
      <Opener label={words.change} look="primary">
        {(close) => <ChangeLink link={link} onChanged={() => [close(), reload()]} />}
      </Opener>
      {link.status === "active" && <MailLink link={link} onQueued={reload} />}
      {link.status === "active" && <Opener label={words.reissue}>{() => <Reissue link={link} />}</Opener>}
      <Confirm
        label={words.revoke}
        loses={words.revokeLoses}
        run={() => op("share.link.revoke", { link_id: link.id }).then(reload)}
      />
    </>
  );
  return (
    <Screen title={nameOf(link)} back={[href("links"), words.screens.links]} actions={actions || clearLabel}>
      {link.status === "over_budget" && <p class="note">{words.overBudgetMeans}</p>}
      <Warnings warnings={link.warnings ?? []} />
      <div class="columns even">
        <Section title={words.details}>
          <Terms link={link} />
        </Section>
        <Usage link={link} />
      </div>
      <Recipients link={link} onChanged={mayChange ? reload : undefined} />
      <History link={link} />
    </Screen>
  );
}

export function LinkDetail({ id }: { id: string }): VNode {
  const link = useLoad(() => op("share.link.get", { link_id: id }), [id]);
  useRefresh(
    link,
    link.value?.recipients.some(({ mail_status }) => mail_status === "queued"),
  );
  return <Loaded of={link}>{(value) => <Detail link={value} reload={link.reload} />}</Loaded>;
}
