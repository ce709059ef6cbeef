import type { LoginRequiredReason, TokenkeepError } from "tokenkeep";
import { finishSignIn, signIn } from "tokenkeep/oidc";
import { session } from "./auth.js";
import { byId, setText } from "./dom.js";

const REASONS: Record<LoginRequiredReason, string> = {
  "no-tokens": "Nobody is logged in.",
  expired: "The token has expired.",
  "refresh-refused": "The server has ended your login.",
  "credentials-refused": "The password has changed.",
};

function showError(slot: string, error: unknown): void {
  const { detail, message = "" } = Object(error) as Partial<TokenkeepError>;
  (byId(slot).querySelector(".error") as HTMLElement).textContent = detail ?? message;
}

/** With `popup`, the page stays, and so do the calls that it holds. */
function mountForm(slot: string, popup: boolean): void {
  byId(slot).append(byId<HTMLTemplateElement>("login-form").content.cloneNode(true));
  const form = byId(slot).querySelector("form") as HTMLFormElement;
  (form.querySelector(".provider") as HTMLElement).onclick = () => {
    showError(slot, undefined);
    signIn(session, { popup }).catch((error) => showError(slot, error));
  };
  form.onsubmit = async (event) => {
    event.preventDefault();
    showError(slot, undefined);
    try {
      const { remember, ...credentials } = Object.fromEntries(new FormData(form));
      await session.login(credentials, { remember: !!remember });
      byId("send").focus();
    } catch (error) {
      showError(slot, error);
    }
  };
}

export function setUpLogin(): void {
  const dialog = byId<HTMLDialogElement>("dialog");
  mountForm("login-slot", false);
  mountForm("dialog-slot", true);
  finishSignIn(session).catch((error) => showError("login-slot", error));
  session.on("login-required", ({ reason }) => {
    setText("dialog-reason", `${REASONS[reason]} Held calls finish once you log in, in any tab.`);
    dialog.showModal();
  });
  session.on("login", () => dialog.close());
  byId("logout").onclick = () => session.logout();
}
