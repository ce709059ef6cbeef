import type { LoginRequiredReason, TokenkeepError } from "tokenkeep";
import { session } from "./auth.js";
import { byId, setText } from "./dom.js";

const REASONS: Record<LoginRequiredReason, string> = {
  "no-tokens": "Nobody is logged in.",
  expired: "The token has expired.",
  "refresh-refused": "The server has ended your login.",
  "credentials-refused": "The password has changed.",
};

function mountForm(slot: string): void {
  byId(slot).append(byId<HTMLTemplateElement>("login-form").content.cloneNode(true));
  const form = byId(slot).querySelector("form") as HTMLFormElement;
  const alert = form.querySelector(".error") as HTMLElement;
  form.onsubmit = async (event) => {
    event.preventDefault();
    alert.textContent = "";
    try {
      const { remember, ...credentials } = Object.fromEntries(new FormData(form));
      await session.login(credentials, { remember: !!remember });
      byId("send").focus();
    } catch (error) {
      const { detail, message } = error as TokenkeepError;
      alert.textContent = detail ?? message;
    }
  };
}

export function setUpLogin(): void {
  const dialog = byId<HTMLDialogElement>("dialog");
  mountForm("login-slot");
  mountForm("dialog-slot");
  session.on("login-required", ({ reason }) => {
    setText("dialog-reason", `${REASONS[reason]} Held calls finish once you log in, in any tab.`);
    dialog.showModal();
  });
  session.on("login", () => dialog.close());
  byId("logout").onclick = () => session.logout();
}
