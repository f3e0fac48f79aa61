import { type VNode, render } from "preact";
import { applyBrandColor } from "../src/brand";
import { existing } from "../src/dom";
import { AccountContext, loadAccount } from "./account";
import { Frame } from "./frame";
import { route } from "./route";
import { session } from "./session";
import { AskForLink, SignIn } from "./sign-in";
import { useStore } from "./store";
import { useLoad } from "./ui/loading";
import { Loaded } from "./ui/states";
import { locale } from "./words";

function SignedIn(): VNode {
  const account = useLoad(loadAccount, []);
  return (
    <Loaded of={account}>
      {(value) => (
        <AccountContext.Provider value={{ ...value, reload: account.reload }}>
          <Frame />
        </AccountContext.Provider>
      )}
    </Loaded>
  );
}

function Console(): VNode {
  const [[screen, code], current] = [useStore(route), useStore(session)];
  if (screen === "sign-in" && code) return <SignIn key={code} code={code} />;
  return current ? <SignedIn key={current.id} /> : <AskForLink />;
}

applyBrandColor();
document.documentElement.lang = locale;
// A file that misses its target would be opened in place of the console.
for (const type of ["dragover", "drop"] as const) {
  addEventListener(type, (event) => {
    if (event.dataTransfer?.types.includes("Files")) event.preventDefault();
  });
}
render(<Console />, existing("#console"));
