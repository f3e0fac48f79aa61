import type { VNode } from "preact";
import { useAccount } from "../account";
import { type Link, op } from "../api";
import { Opener } from "../ui/dialog";
import { Field, Form, type Values } from "../ui/form";
import { words } from "../words";
import { addressesIn } from "./addresses";

export function MailLink({
  link,
  onQueued,
}: {
  link: Pick<Link, "id" | "has_password">;
  onQueued?(): void;
}): VNode | null {
  if (!useAccount().user.sends_mail) return null;
  const submit = async ({ to = "", message }: Values) => {
    await op("share.link.send_email", { link_id: link.id, recipients: addressesIn(to), message: message || null });
    onQueued?.();
  };
  return (
    <Opener label={words.sendByMail}>
      {() => (
        <Form label={words.send} done={words.mailQueued} submit={submit}>
          <Field label={words.recipients} hint={words.eachGetsOwnLink}>
            <textarea name="to" rows={2} required autocapitalize="off" spellcheck={false} />
          </Field>
          <Field label={words.message} hint={link.has_password ? words.passwordIsNotMailed : undefined}>
            <textarea name="message" rows={4} maxLength={10_000} dir="auto" />
          </Field>
        </Form>
      )}
    </Opener>
  );
}
