// The password form. Nothing is asked of the server before a submit, unless this tab has opened the link already.
import { Refusal, access } from "./api";
import { existing } from "./dom";
import { whyNotOpened } from "./messages";
import { savedGrant } from "./saved-grant";
import { showVisit } from "./views/visit";

const form = existing<HTMLFormElement>("form");
const password = existing<HTMLInputElement>("#password");
const submit = existing<HTMLButtonElement>("form button");
const refusal = existing("#refusal");

async function open(proof: Parameters<typeof access>[0]): Promise<void> {
  if (submit.disabled) return;
  submit.disabled = true;
  submit.textContent = "Opening…";
  refusal.textContent = "";
  try {
    const visit = await access(proof);
    savedGrant.keep(visit.grant);
    await showVisit(visit);
    password.value = "";
  } catch (failure) {
    const grantEnded = "grant" in proof && failure instanceof Refusal && failure.status === 401;
    if (grantEnded) savedGrant.forget();
    refusal.textContent = grantEnded
      ? "Your access has ended. Enter the password again, or ask the sender for a new link."
      : whyNotOpened(failure);
    form.classList.remove("resuming");
    password.focus();
    password.select();
  } finally {
    submit.disabled = false;
    submit.textContent = "Open";
  }
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  // A grant is still here when the server could not be reached, and using it spends no second view.
  const grant = savedGrant.read();
  void open(grant ? { grant } : { password: password.value });
});

const grant = savedGrant.read();
if (grant) {
  form.classList.add("resuming");
  void open({ grant });
}
