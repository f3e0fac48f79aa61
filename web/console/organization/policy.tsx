import type { VNode } from "preact";
import { useAccount } from "../account";
import { op } from "../api";
import { Check, Field, Form, type Values } from "../ui/form";
import { useLoad } from "../ui/loading";
import { Section } from "../ui/screen";
import { Loaded } from "../ui/states";
import { numberOrNull } from "../units";
import { words } from "../words";

export function Policy(): VNode {
  const { user, reload } = useAccount();
  const policy = useLoad(() => op("share.policy.get", {}), []);
  const save = async (values: Values) => {
    await op("share.policy.set", {
      allow_download: Boolean(values.download),
      allow_no_password: Boolean(values.open),
      allow_no_expiry: Boolean(values.lasting),
      max_expiry_days: numberOrNull(values.days),
    });
    reload();
  };
  return (
    <div class="columns even">
      <Section title={words.whatLinksMay}>
        <Loaded of={policy}>
          {({ allow_download, allow_no_password, allow_no_expiry, max_expiry_days }) => (
            <Form label={words.save} done={words.saved} submit={save}>
              <Check label={words.allowDownloads} name="download" checked={allow_download} />
              <Check label={words.allowNoPassword} name="open" checked={allow_no_password} />
              <Check label={words.allowNoExpiry} name="lasting" checked={allow_no_expiry} />
              <Field label={words.longestLife}>
                <input
                  name="days"
                  type="number"
                  min={1}
                  max={36_500}
                  defaultValue={max_expiry_days ?? ""}
                  placeholder={words.noLimit}
                />
              </Field>
            </Form>
          )}
        </Loaded>
      </Section>
      <Section title={words.screens.organization}>
        <Form
          label={words.save}
          done={words.saved}
          submit={({ name = "" }) => op("organizations.rename", { name }).then(reload)}
        >
          <Field label={words.name}>
            <input name="name" required defaultValue={user.organization_name ?? ""} dir="auto" />
          </Field>
        </Form>
      </Section>
    </div>
  );
}
