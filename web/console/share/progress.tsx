import type { VNode } from "preact";
import { fileSize, percent } from "../../src/format";
import { useStore } from "../store";
import { Failure } from "../ui/states";
import { words } from "../words";
import { SomeNames } from "./unshown";
import type { Upload } from "./upload";

const WARNINGS_UNFOLDED = 5;

export function Progress({ upload }: { upload: Upload }): VNode {
  const { stage, done, isResumed, failure, warnings = [] } = useStore(upload.progress);
  const { bytes, leftOut } = upload.selection;
  return (
    <>
      {upload.isUnderWay && (
        <label class="budget">
          {stage === "sending"
            ? words.uploading(words.partOf(fileSize(Math.round(done * bytes)), fileSize(bytes)))
            : words.preparing(percent(done))}
          <progress value={done} />
        </label>
      )}
      {upload.isUnderWay && isResumed && <p class="muted aside">{words.resumed}</p>}
      <Failure failure={failure} />
      {failure !== undefined && (
        <div class="buttons">
          <button type="button" class="button" onClick={() => upload.resume()}>
            {words.resumeUpload}
          </button>
        </div>
      )}
      {leftOut.length > 0 && (
        <p class="muted aside">
          {words.leftOut} <SomeNames names={leftOut} />
        </p>
      )}
      <Warnings warnings={warnings} />
    </>
  );
}

export function Warnings({ warnings }: { warnings: string[] }): VNode | null {
  if (warnings.length === 0) return null;
  return (
    <details class="note" open={warnings.length <= WARNINGS_UNFOLDED}>
      <summary>{words.warnings(warnings.length)}</summary>
      <ul lang="en">
        {warnings.map((warning) => (
          <li>{warning}</li>
        ))}
      </ul>
    </details>
  );
}
