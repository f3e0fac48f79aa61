import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { ProblemError, op } from "./api";
import { Mistake } from "./messages";
import { href, replaceWith } from "./route";
import { hasEnded, session, setSession } from "./session";
import { useStore } from "./store";
import { Brand } from "./ui/brand";
import { Field, Form } from "./ui/form";
import { Title } from "./ui/screen";
import { words } from "./words";

const BROWSERS = { "Edg/": "Edge", "Firefox/": "Firefox", "Chrome/": "Chrome", "Safari/": "Safari" };
const SYSTEMS = {
  Android: "Android",
  iPhone: "iPhone",
  iPad: "iPad",
  Windows: "Windows",
  Mac: "macOS",
  Linux: "Linux",
};

/** By which its user knows a session in the list. */
function deviceName(): string {
  const first = (names: object) => Object.entries(names).find(([mark]) => navigator.userAgent.includes(mark))?.[1];
  return [first(BROWSERS), first(SYSTEMS)].filter(Boolean).join(", ");
}

function Door({ children }: { children: ComponentChildren }): VNode {
  return (
    <main class="door">
      <div class="card stack">
        <Brand />
        <Title>{words.signIn}</Title>
        {children}
      </div>
    </main>
  );
}

/** Mail filters open links, so only the button spends the code. */
export function SignIn({ code }: { code: string }): VNode {
  const submit = async () => {
    // Mail programs may take the end of a sentence for part of a link.
    const { id, token } = await op("sessions.create", {
      code: code.replace(/[^\w-]+$/, ""),
      label: deviceName() || null,
    });
    if (session.value) await op("sessions.end", { session_id: session.value.id }).catch(() => undefined);
    setSession({ id, token });
    replaceWith();
  };
  return (
    <Door>
      <p class="muted">{session.value ? words.replacesSession : words.linkWorksOnce}</p>
      <Form label={words.signIn} submit={submit} />
      <a href={href()}>{session.value ? words.staySignedIn : words.askForNewLink}</a>
    </Door>
  );
}

export function AskForLink(): VNode {
  const [isAsked, setAsked] = useState(false);
  const submit = async ({ email = "" }) => {
    await op("sign_ins.request", { email }).catch((failure) => {
      throw failure instanceof ProblemError && failure.status === 409 ? new Mistake(words.noMailToSignIn) : failure;
    });
    setAsked(true);
  };
  return (
    <Door>
      {useStore(hasEnded) && <p class="note">{words.sessionEnded}</p>}
      <Form label={words.mailMeALink} submit={submit}>
        <Field label={words.email}>
          <input name="email" type="email" autocomplete="email" required onInput={() => setAsked(false)} />
        </Field>
      </Form>
      <p role="status">{isAsked && words.linkMayBeOnItsWay}</p>
      <p class="muted aside">
        {words.operatorSignIn} <code>postern console</code>
      </p>
    </Door>
  );
}
