// The provider's `user` route, which says who is logged in.
import type { Outcome, Success } from "../../providers/outcome.js";
import type { Tokens } from "../../providers/provider.js";
import { identityInResponse } from "../../record/identity.js";
import type { Identity, State } from "../../record/state.js";
import { isRejection } from "../../replies/verdict.js";
import type { Settings } from "../options.js";
import { sendTokens } from "./send-tokens.js";
import type { Limits } from "./token-request.js";

/** A rejection means that nobody is logged in. It returns nothing if there is no such route. */
export function askUser(
  settings: Settings,
  { tokens, cookies, csrf }: Pick<State, "tokens" | "cookies" | "csrf">,
  limits?: Limits,
): Promise<Outcome> | undefined {
  if (!settings.hasUserRoute) return undefined;
  return sendTokens(settings, "user", { tokens, cookies, csrf }, limits);
}

export function tokensIn({ tokenResponse: { access, refresh } }: Success): Tokens {
  return { access_token: access, refresh_token: refresh, expires_at: null };
}

/** The route and the token response may number users differently, so only one of them is used. */
export function identityIn({ hasUserRoute }: Settings, success: Success): Identity {
  const { tokenResponse, profile } = success;
  const user = hasUserRoute ? profile?.user : tokenResponse.user;
  return identityInResponse({ ...tokenResponse, user });
}

/** Adds the route's answer. In a session that is only a cookie, that answer decides the outcome. */
export async function withUser(
  settings: Settings,
  success: Success,
  isLogin: boolean,
  limits: Limits,
): Promise<Outcome> {
  const answer = await askUser(settings, { ...success, tokens: tokensIn(success) }, limits);
  if (!answer) return success;
  if (!answer.verdict) return { ...success, cookies: answer.cookies, profile: answer.profile };

  const isNobody = isRejection(answer.verdict);
  // The cookies of a refresh may have replaced the old ones, and must not be lost to an outage.
  if (!success.tokenResponse.access && (isNobody || isLogin)) return answer;
  return { ...success, doubtsUser: isNobody };
}
