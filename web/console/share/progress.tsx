import type { VNode } from "preact";
import { fileSize, percent } from "../../src/format";
import { useStore } from "../store";
import { Failure } from "../ui/states";
import { words } from "../words";
import type { Upload } from "./upload";

const NAMES_SHOWN = 5;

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
          {words.leftOut} <bdi>{leftOut.slice(0, NAMES_SHOWN).join(", ")}</bdi>
          {leftOut.length > NAMES_SHOWN && ", …"}
        </p>
      )}
      <Warnings warnings={warnings} />
    </>
  );
}

export function Warnings({ warnings }: { warnings: string[] }): VNode | null {
  if (warnings.length === 0) return null;
  return (
    <details class="note" open={warnings.length <= NAMES_SHOWN}>
      <summary>{words.warnings(warnings.length)}</summary>
      <ul lang="en">
        {warnings.map((warning) => (
          <li>{warning}</li>
        ))}
      </ul>
    </details>
  );
}
