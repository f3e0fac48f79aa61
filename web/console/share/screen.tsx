import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import { percent } from "../../src/format";
import { type Project, useAccount } from "../account";
import { href } from "../route";
import { useStore } from "../store";
import { Confirm } from "../ui/dialog";
import { Screen, Section } from "../ui/screen";
import { words } from "../words";
import { Draft, current } from "./draft";
import { DropZone } from "./drop-zone";
import { Preview } from "./preview";
import { Progress, Warnings } from "./progress";
import { Result } from "./result";
import type { Selection } from "./selection";
import { TermsForm } from "./terms-form";
import { Upload } from "./upload";

interface Sharing {
  upload: Upload;
  draft: Draft;
}

function Compose({ upload, draft }: Sharing): VNode {
  const [{ entry, warnings = [], unshown = [] }, { made }] = [useStore(upload.progress), useStore(draft.outcome)];
  // A link that has been shown is not shown again, with its password, to whoever comes back here.
  useEffect(() => () => void (draft.isShown && current.value?.draft === draft && current.set(null)), []);
  useEffect(() => void (draft.isShown = Boolean(made)), [made]);
  const end = () => {
    draft.forget();
    current.set(null);
  };
  const leave = (label: string) => (
    <button type="button" class="button" onClick={end}>
      {label}
    </button>
  );
  if (made) {
    return (
      <>
        <Result made={made} unshown={unshown}>
          {leave(words.shareAnother)}
        </Result>
        <Warnings warnings={warnings} />
      </>
    );
  }
  const discard = async () => {
    draft.stopWaiting();
    await upload.discard();
    end();
  };
  const actions = (
    <>
      {entry && leave(words.keepWithoutLink)}
      <Confirm label={words.discard} loses={words.discardLoses} run={discard} />
    </>
  );
  return (
    <Screen title={upload.selection.name} actions={actions}>
      <div class="columns">
        <Section title={words.whatTheyGet}>
          <Progress upload={upload} />
          {entry ? (
            <Preview entry={entry} draft={draft} unshown={unshown} />
          ) : (
            <p class="muted">{words.previewFollows}</p>
          )}
        </Section>
        <Section title={words.link}>
          <TermsForm draft={draft} name={upload.selection.name} />
        </Section>
      </div>
    </Screen>
  );
}

export function Share({ project }: { project: Project }): VNode {
  const [sharing, { policy }] = [useStore(current), useAccount().user];
  if (sharing) return <Compose {...sharing} />;
  const begin = (selection: Selection) => {
    const upload = new Upload(project.id, selection);
    const subject = {
      key: upload.fingerprint,
      isResumed: upload.wasBegunEarlier,
      projectId: project.id,
      type: selection.type,
      finished: () => upload.finished(),
    };
    const draft = new Draft(subject, policy);
    if (!draft.earlierTerms) draft.save();
    current.set({ upload, draft });
  };
  return (
    <Screen title={words.screens.share}>
      <DropZone onSelect={begin} />
    </Screen>
  );
}

function Notice({ upload, draft }: Sharing): VNode | null {
  const [{ stage, done }, { made }] = [useStore(upload.progress), useStore(draft.outcome)];
  const states = {
    sending: words.uploading(percent(done)),
    processing: words.preparing(percent(done)),
    stopped: words.uploadStopped,
    ready: words.waitsForLink,
  };
  return (
    <a class="note" href={href("share")}>
      <bdi>{upload.selection.name}</bdi> · {made ? words.linkIsReady : states[stage]}
    </a>
  );
}

/** On the other screens, the way back to an upload. */
export function UploadNotice(): VNode | null {
  const sharing = useStore(current);
  return sharing && <Notice {...sharing} />;
}
