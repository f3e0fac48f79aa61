import type { VNode } from "preact";
import { op } from "./api";
import { Action } from "./ui/form";
import { useLoad } from "./ui/loading";
import { Loaded } from "./ui/states";
import { Table } from "./ui/table";
import { Time } from "./ui/time";
import { words } from "./words";

export function Sessions({ userId }: { userId: string }): VNode {
  const sessions = useLoad(() => op("sessions.list", { user_id: userId }), [userId]);
  const end = (session_id?: string) => op("sessions.end", { user_id: userId, session_id }).then(sessions.reload);
  return (
    <Loaded of={sessions}>
      {({ items }) => (
        <>
          <Table
            name={words.sessions}
            rows={items}
            empty={words.noSessions}
            columns={[
              [
                words.device,
                ({ label, current }) => (
                  <>
                    {label ?? "–"} {current && <span class="badge active">{words.thisOne}</span>}
                  </>
                ),
              ],
              [words.networkAddress, ({ address }) => address],
              [words.began, ({ created_at }) => <Time of={created_at} />],
              [words.expires, ({ expires_at }) => <Time of={expires_at} />],
            ]}
            actions={({ id, current }) => !current && <Action run={() => end(id)}>{words.end}</Action>}
          />
          {items.length > 0 && (
            <div class="buttons">
              <Action run={() => end()}>{words.endAll}</Action>
            </div>
          )}
        </>
      )}
    </Loaded>
  );
}
