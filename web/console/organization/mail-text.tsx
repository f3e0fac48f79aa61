import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useAccount } from "../account";
import { op } from "../api";
import { Confirm } from "../ui/dialog";
import { Field, Form } from "../ui/form";
import { useLoad } from "../ui/loading";
import { Section } from "../ui/screen";
import { Loaded } from "../ui/states";
import { words } from "../words";

function Text(): VNode {
  return (
    <Loaded of={useLoad(() => op("share.email_template.get", {}), [])}>
      {({ subject, body, placeholders }) => (
        <Form
          label={words.save}
          done={words.saved}
          submit={({ subject, body }) => op("share.email_template.set", { subject, body })}
        >
          <Field label={words.subject}>
            <input name="subject" required defaultValue={subject} dir="auto" />
          </Field>
          <Field
            label={words.message}
            hint={`${words.placeholders} ${placeholders.map((name) => `{${name}}`).join(" ")}`}
          >
            <textarea name="body" rows={12} required defaultValue={body} dir="auto" />
          </Field>
        </Form>
      )}
    </Loaded>
  );
}

export function MailText(): VNode {
  const [resets, setResets] = useState(0);
  const reset = () => op("share.email_template.set", {}).then(() => setResets(resets + 1));
  return (
    <Section
      title={words.invitationText}
      actions={<Confirm label={words.useBuiltIn} loses={words.textLoses} run={reset} />}
      narrow
    >
      {!useAccount().user.sends_mail && <p class="note">{words.noRelay}</p>}
      <Text key={resets} />
    </Section>
  );
}
