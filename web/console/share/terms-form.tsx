import type { VNode } from "preact";
import { useAccount } from "../account";
import { useStore } from "../store";
import { CapField } from "../ui/cap-field";
import { Check, Field, bound } from "../ui/form";
import { Failure } from "../ui/states";
import { words } from "../words";
import type { Draft } from "./draft";
import { ExpiryField } from "./expiry";
import { Warnings } from "./progress";
import { ShowsField } from "./shows";
import { type Terms, isNarrowed, reachOf } from "./terms";

type KeyOf<Value> = { [Key in keyof Terms]: Terms[Key] extends Value ? Key : never }[keyof Terms];

/** What a reload did to the terms. It stands beside the button, so that it is read before a link is made. */
function EarlierTerms({ draft, hasPassword }: { draft: Draft; hasPassword: boolean }): VNode | null {
  if (!draft.earlierTerms) return null;
  return draft.earlierTerms === "lost" ? (
    <p class="note" role="alert">
      {words.termsLost}
    </p>
  ) : (
    <p class="note">
      {words.termsRestored} {hasPassword && words.passwordIsNew}
    </p>
  );
}

export function TermsForm({ draft, name }: { draft: Draft; name: string }): VNode {
  const { policy, sends_mail, email } = useAccount().user;
  const [terms, { stage, failure, warnings = [] }] = [useStore(draft.terms), useStore(draft.outcome)];
  const text = (key: KeyOf<string>) => bound(terms[key], (value) => draft.terms.update({ [key]: value }));
  const box = (key: KeyOf<boolean>) => ({
    checked: terms[key],
    onChange: (value: boolean) => draft.terms.update({ [key]: value }),
  });
  const isDocument = draft.subject.type === "document";
  // A restored term keeps its control even if the policy has changed since, so that it can be switched off.
  const offersDownload = (policy.allow_download || terms.mayDownload) && !isNarrowed(terms);
  const offersNoPassword = policy.allow_no_password || !terms.hasPassword;
  const offersNotice = Boolean(sends_mail && email) || terms.notify;
  return (
    <form
      class="stack"
      onSubmit={(event) => {
        event.preventDefault();
        void draft.create();
      }}
    >
      <fieldset class="stack" disabled={stage !== undefined}>
        <Field label={words.label} hint={words.recipientSeesIt}>
          <input maxLength={256} placeholder={name} dir="auto" {...text("label")} />
        </Field>
        <ExpiryField value={terms.expiry} onChange={(expiry) => draft.terms.update({ expiry })} />
        {offersDownload && <Check label={words.allowDownloads} {...box("mayDownload")} />}
        {policy.allow_download && !offersDownload && <p class="muted aside">{words.narrowedHasNoDownloads}</p>}
        <ShowsField reach={reachOf(terms, draft.subject.type)} onChange={(shows) => draft.terms.update({ shows })} />
        {/* A browser cannot point at a wrong field that is folded away. */}
        <details
          open={draft.earlierTerms !== undefined}
          onInvalidCapture={(event) => (event.currentTarget.open = true)}
        >
          <summary>{words.moreOptions}</summary>
          <div class="stack">
            {offersNoPassword && <Check label={words.askForPassword} {...box("hasPassword")} />}
            {terms.hasPassword && (
              <Field label={words.password}>
                <input
                  class="code"
                  required
                  minLength={8}
                  autocomplete="off"
                  autocapitalize="off"
                  spellcheck={false}
                  {...text("password")}
                />
              </Field>
            )}
            <div class="pair">
              <Field label={words.mostViews}>
                <input type="number" min={1} placeholder={words.noLimit} {...text("maxViews")} />
              </Field>
              {offersDownload && terms.mayDownload && (
                <Field label={words.mostDownloads}>
                  <input type="number" min={1} placeholder={words.noLimit} {...text("maxDownloads")} />
                </Field>
              )}
            </div>
            <div class="pair">
              {!isDocument && <CapField unit="tiles" {...text("tiles")} />}
              <CapField unit="bytes_out" {...text("bytes")} />
            </div>
            {!isDocument && (
              <>
                <Field label={words.watermark} hint={words.watermarkHint}>
                  <input maxLength={100} dir="auto" {...text("watermark")} />
                </Field>
                <Field label={words.deepestZoom} hint={words.deepestZoomHint}>
                  <input type="number" min={0} max={30} placeholder={words.noLimit} {...text("maxZoom")} />
                </Field>
              </>
            )}
            <Field label={words.slug} hint={words.slugHint}>
              <input pattern="[a-zA-Z0-9\-]{3,64}" autocapitalize="off" spellcheck={false} {...text("slug")} />
            </Field>
            {offersNotice && <Check label={words.notifyMe} {...box("notify")} />}
            <Check label={words.eraseAfterwards} {...box("purge")} />
          </div>
        </details>
      </fieldset>
      <EarlierTerms draft={draft} hasPassword={terms.hasPassword} />
      <Warnings warnings={warnings} />
      <Failure failure={failure} />
      <div class="buttons">
        <button type="submit" class="button primary" aria-busy={stage !== undefined}>
          {words.createLink}
        </button>
        {stage === "waiting" && (
          <button type="button" class="button" onClick={() => draft.stopWaiting()}>
            {words.changeTerms}
          </button>
        )}
      </div>
      <p class="muted aside" role="status">
        {stage === "waiting" && words.linkFollowsUpload}
      </p>
    </form>
  );
}
