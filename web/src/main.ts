// The password form. Nothing is asked of the server before a submit, unless this tab has opened the link already.
import type { Visit } from "./answers";
import { access, isRefusal, token } from "./api";
import { applyBrandColor, brandMark, setTitle } from "./brand";
import { existing } from "./dom";
import { whyNotOpened } from "./messages";
import { revealButton, withPassword } from "./password";
import { savedGrant } from "./storage";
import { showVisit } from "./views/visit";
import { locale, words } from "./words";

const form = existing<HTMLFormElement>("form");
const password = existing<HTMLInputElement>("#password");
const submit = existing<HTMLButtonElement>("form button");
const refusal = existing("#refusal");

function dressForm(): void {
  document.documentElement.lang = locale;
  setTitle(words.sharedWithYou);
  const texts = {
    h1: words.sharedWithYou,
    label: words.password,
    "#invitation": words.enterPassword,
    "#hint": words.noPassword,
    "[type=submit]": words.open,
  };
  for (const [selector, text] of Object.entries(texts)) existing(selector).textContent = text;
  password.after(revealButton(password));
  applyBrandColor();
  const mark = brandMark();
  if (mark) existing("form img").replaceWith(mark);
}

function enter(grant: string | null): Promise<Visit> {
  return grant ? access({ grant }) : withPassword(password.value, (password) => access({ password }));
}

async function open(): Promise<void> {
  if (submit.disabled) return;
  submit.disabled = true;
  submit.textContent = words.opening;
  refusal.textContent = "";
  // A grant is still here after a reload, or when the server could not be reached. Using it spends no second view.
  const grant = savedGrant.read();
  try {
    const visit = await enter(grant);
    savedGrant.keep(visit.grant);
    await showVisit(visit);
    password.value = "";
  } catch (failure) {
    const grantEnded = grant && isRefusal(failure, 401);
    if (grantEnded) savedGrant.forget();
    refusal.textContent = grantEnded ? words.enterAgain : whyNotOpened(failure);
    form.classList.remove("resuming");
    password.focus();
    password.select();
  } finally {
    submit.disabled = false;
    submit.textContent = words.open;
  }
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  void open();
});

// What was stuck to the link's end should not be passed on with it.
if (token && !location.pathname.endsWith(token)) history.replaceState(history.state, "", token + location.hash);
dressForm();
if (savedGrant.read()) {
  form.classList.add("resuming");
  void open();
}
