import type { VNode } from "preact";
import { useAccount } from "../account";
import { href } from "../route";
import { Screen } from "../ui/screen";
import { Empty } from "../ui/states";
import { words } from "../words";
import { Audit } from "./audit";
import { Keys } from "./keys";
import { MailText } from "./mail-text";
import { Members } from "./members";
import { Policy } from "./policy";
import { Usage } from "./usage";
import { Webhooks } from "./webhooks";

const TABS: Record<keyof typeof words.tabs, (props: { id?: string }) => VNode> = {
  usage: Usage,
  members: Members,
  keys: Keys,
  policy: Policy,
  mail: MailText,
  webhooks: Webhooks,
  audit: Audit,
};

export function Organization({ tab = "usage", id }: { tab?: string; id?: string }): VNode {
  const { user, projects } = useAccount();
  const mayMakeKeys = projects.some(({ role }) => role !== "viewer");
  const isOffered = (name: string) =>
    user.admin || ["usage", "members", "audit"].includes(name) || (name === "keys" && mayMakeKeys);
  const offered = (Object.keys(TABS) as (keyof typeof TABS)[]).filter(isOffered);
  const chosen = offered.find((name) => name === tab);
  const Tab = chosen && TABS[chosen];
  return (
    <Screen title={user.organization_name ?? words.screens.organization}>
      <nav class="tabs" aria-label={words.screens.organization}>
        {offered.map((name) => (
          <a href={href("organization", name)} aria-current={name === chosen ? "page" : undefined}>
            {words.tabs[name]}
          </a>
        ))}
      </nav>
      {Tab ? <Tab id={id} /> : <Empty>{words.chooseAbove}</Empty>}
    </Screen>
  );
}
