// The form that takes access from a colleague. It first names the keys and webhooks that would share the loss.
import type { VNode } from "preact";
import type { Output } from "../api";
import { Check, Form } from "../ui/form";
import { useLoad } from "../ui/loading";
import { Loaded } from "../ui/states";
import { Time } from "../ui/time";
import { words } from "../words";

type Dependents = Output<"users.dependents">;

function Affected({ dependents, keysLose }: { dependents: Dependents; keysLose: string }): VNode | null {
  const { keys, webhooks, can_keep } = dependents;
  if (keys.length === 0 && webhooks.length === 0) return null;
  return (
    <div class="note stack">
      {keys.length > 0 && (
        <div>
          <p>{keysLose}</p>
          <ul>
            {keys.map(({ id, name, last_used_at }) => (
              <li key={id}>
                <bdi>{name}</bdi>
                {last_used_at && (
                  <span class="aside">
                    {" · "}
                    {words.lastUsed} <Time of={last_used_at} />
                  </span>
                )}
              </li>
            ))}
          </ul>
        </div>
      )}
      {webhooks.length > 0 && (
        <div>
          <p>{words.webhooksPause}</p>
          <ul>
            {webhooks.map(({ id, endpoint_url }) => (
              <li key={id}>
                <code>{endpoint_url}</code>
              </li>
            ))}
          </ul>
        </div>
      )}
      {can_keep && <Check label={words.keepKeys} name="keep_keys" />}
      <p class="aside">{can_keep ? words.keptKeysAreKnown : words.cannotKeepKeys}</p>
    </div>
  );
}

interface LossFormProps {
  label: string;
  danger?: boolean;
  /** What the colleague loses. */
  loses?: string;
  /** What becomes of their keys. */
  keysLose: string;
  /** Called once. For another question, give the form another `key`. */
  dependents(): Promise<Dependents>;
  run(keepKeys: boolean): Promise<unknown>;
}

export function LossForm({ label, danger, loses, keysLose, dependents, run }: LossFormProps): VNode {
  return (
    <Loaded of={useLoad(dependents, [])}>
      {(found) => (
        <Form label={label} danger={danger} submit={({ keep_keys }) => run(Boolean(keep_keys))}>
          {loses && <p>{loses}</p>}
          <Affected dependents={found} keysLose={keysLose} />
        </Form>
      )}
    </Loaded>
  );
}
