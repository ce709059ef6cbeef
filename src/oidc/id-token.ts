// The checks of OpenID Connect Core §3.1.3.7 and §12.2. The token comes straight from the token
// endpoint, so by that section TLS stands in for its signature.
import * as oauth from "oauth4webapi";
import { messageOf, TokenkeepError } from "../errors.js";
import type { Success } from "../providers/outcome.js";
import type { Tokens } from "../providers/provider.js";
import type { UnacceptedTokens } from "../providers/traits.js";
import { claimsOf } from "../replies/jwt.js";
import type { Server } from "./discovery.js";

/** What an ID token must answer to. */
export type Expectation =
  | { of: "sign-in"; nonce?: string | undefined; maxAge?: number | undefined }
  | { of: "device" }
  | { of: "refresh"; previous: Tokens };

/** In seconds. */
const CLOCK_TOLERANCE = 60;

function clientFor(client_id: string, { reply }: Success, { of }: Expectation): oauth.Client {
  const skew = (Date.parse(reply?.headers.get("date") ?? "") - Date.now()) / 1000;
  return {
    client_id,
    [oauth.clockSkew]: Math.round(skew) || 0,
    // A courier may have cached the reply for hours, and a wrong clock must not end a login.
    [oauth.clockTolerance]: of === "refresh" ? Number.MAX_SAFE_INTEGER : CLOCK_TOLERANCE,
  };
}

async function validate(server: Server, clientId: string, success: Success, expected: Expectation) {
  const id_token = success.tokenResponse.idToken;
  const client = clientFor(clientId, success, expected);
  // The session has read the rest of the reply, and is more forgiving.
  const response = Response.json({ access_token: "-", token_type: "bearer", id_token });
  if (expected.of === "sign-in") {
    const { nonce: expectedNonce, maxAge } = expected;
    await oauth.processAuthorizationCodeResponse(server, client, response, {
      expectedNonce,
      maxAge,
    });
    return;
  }
  await oauth.processRefreshTokenResponse(server, client, response);
  const previous = expected.of === "refresh" && expected.previous.id_token;
  if (id_token && previous && claimsOf(id_token)?.sub !== claimsOf(previous)?.sub) {
    throw new Error("it is for another subject");
  }
}

/** It throws `login-refused` if the response's ID token is wrong, or missing where it is due. */
export async function checkIdToken(
  server: Server,
  clientId: string,
  success: Success,
  expected: Expectation,
): Promise<void> {
  await validate(server, clientId, success, expected).catch((thrown) => {
    const advice =
      thrown.code === oauth.JWT_TIMESTAMP_CHECK ? ". This device's clock may be wrong" : "";
    const message = `The ID token is not accepted: ${messageOf(thrown)}${advice}`;
    const { refresh } = success.tokenResponse;
    const wasRotated =
      expected.of === "refresh" && !!refresh && refresh !== expected.previous.refresh_token;
    const error = new TokenkeepError("login-refused", message);
    throw Object.assign(error, { wasRotated }) satisfies UnacceptedTokens;
  });
}
