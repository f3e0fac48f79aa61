import type { VNode } from "preact";
import { useAccount } from "./account";
import { op } from "./api";
import { session, setSession } from "./session";
import { Sessions } from "./sessions";
import { isUploading } from "./share/draft";
import { Action, Field, Form } from "./ui/form";
import { Screen, Section } from "./ui/screen";
import { words } from "./words";

async function signOut(): Promise<void> {
  if (isUploading() && !confirm(words.signOutStopsUpload)) return;
  // If the server is not told, the session lives on, so a failure is shown.
  if (session.value) await op("sessions.end", { session_id: session.value.id });
  setSession(null);
}

export function Profile(): VNode {
  const { user, reload } = useAccount();
  const save = async ({ name = "", email = "" }) => {
    await op("users.update", { user_id: user.id, name, email: email || undefined });
    reload();
  };
  return (
    <Screen title={words.yourAccount} actions={<Action run={signOut}>{words.signOut}</Action>}>
      <Section title={words.nameAndAddress} narrow>
        <Form label={words.save} done={words.saved} submit={save}>
          <Field label={words.name} hint={words.mailShowsName}>
            <input name="name" defaultValue={user.name} required />
          </Field>
          <Field label={words.email} hint={words.addressIsFor}>
            <input name="email" type="email" defaultValue={user.email ?? ""} required={user.email !== null} />
          </Field>
        </Form>
      </Section>
      <Section title={words.sessions}>
        <Sessions userId={user.id} />
      </Section>
    </Screen>
  );
}
