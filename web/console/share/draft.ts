// A link in the making. That of an upload outlives its screen, so other screens can be used meanwhile.
import type { Policy } from "../account";
import { type Entry, type Output, op, targetOf } from "../api";
import { session } from "../session";
import { Store } from "../store";
import { forgetTerms, saveTerms, savedDraft } from "./saved-terms";
import { type Terms, inputOf, usualTerms } from "./terms";
import type { Upload } from "./upload";

export type Made = Output<"share.link.create"> & { password: string | null };

interface Subject {
  /** The same for the same files or entry. The terms are saved under it. */
  key: string;
  /** Whether an earlier visit began this, so that there should be saved terms. */
  isResumed?: boolean;
  projectId: string;
  type: Entry["target_type"];
  finished(): Promise<Entry>;
}

interface Outcome {
  stage?: "waiting" | "creating";
  /** What the check of the terms found, while the link waits for its files. */
  warnings?: string[];
  failure?: unknown;
  made?: Made;
}

export class Draft {
  readonly terms: Store<Terms>;
  readonly outcome = new Store<Outcome>({});
  /** Whether the link and its password have been on the screen. */
  isShown = false;
  /** What became of the terms of an earlier visit, if there was one. */
  readonly earlierTerms?: "restored" | "lost";
  #round = 0;

  constructor(
    readonly subject: Subject,
    policy: Policy,
  ) {
    const saved = savedDraft(subject.key);
    if (saved?.terms) this.earlierTerms = "restored";
    else if (saved || subject.isResumed) this.earlierTerms = "lost";
    this.terms = new Store({ ...usualTerms(policy), ...saved?.terms });
    this.terms.listen(() => this.save());
  }

  /** Every change is saved by itself. This is for terms that nobody has changed yet. */
  save(): void {
    saveTerms(this.subject.key, this.terms.value);
  }

  /** For a draft that is given up, or has become a link. */
  forget(): void {
    forgetTerms(this.subject.key);
  }

  /** Checks the terms at once, and makes the link when its files are in. */
  async create(): Promise<void> {
    if (this.outcome.value.stage) return;
    const [round, { projectId, type }] = [++this.#round, this.subject];
    this.outcome.set({ stage: "waiting" });
    try {
      const input = inputOf(this.terms.value);
      const { warnings } = await op("share.link.check", { ...input, project_id: projectId, target_type: type });
      if (round === this.#round) this.outcome.update({ warnings });
      const entry = await this.subject.finished();
      if (round !== this.#round) return;
      this.outcome.set({ stage: "creating" });
      const link = await op("share.link.create", {
        ...input,
        ...targetOf(entry),
        label: input.label ?? labelOf(entry),
      });
      this.forget();
      this.outcome.set({ made: { ...link, password: input.password } });
    } catch (failure) {
      if (round === this.#round) this.outcome.set({ failure });
    }
  }

  stopWaiting(): void {
    if (this.outcome.value.stage !== "waiting") return;
    this.#round++;
    this.outcome.set({});
  }
}

/** Links are searched by their labels, so each gets one. */
const labelOf = ({ name }: Entry): string => [...name].slice(0, 256).join("");

export const current = new Store<{ upload: Upload; draft: Draft } | null>(null);

export const isUploading = (): boolean => current.value?.upload.isUnderWay ?? false;

addEventListener("beforeunload", (event) => {
  const { stage, made } = current.value?.draft.outcome.value ?? {};
  if (isUploading() || stage || (made && !current.value?.draft.isShown)) event.preventDefault();
});

// The next person at this browser must not find a link and its password.
session.listen(() => {
  current.value?.upload.stop();
  current.set(null);
});
