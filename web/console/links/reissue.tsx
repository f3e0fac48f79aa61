import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Link, op } from "../api";
import { Secrets } from "../share/result";
import { Check, Form, type Values } from "../ui/form";
import { words } from "../words";

export function Reissue({ link }: { link: Link }): VNode {
  const [url, setUrl] = useState<string>();
  if (url) return <Secrets url={url} />;
  const submit = async ({ end }: Values) =>
    setUrl((await op("share.link.reissue", { link_id: link.id, end_others: Boolean(end) })).url);
  return (
    <Form label={words.reissue} submit={submit}>
      <p>{words.reissueGives}</p>
      <Check label={words.endEarlierUrls} name="end" />
    </Form>
  );
}
