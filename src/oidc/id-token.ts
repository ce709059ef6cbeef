// The checks of OpenID Connect Core §3.1.3.7 and §12.2. The token comes straight from the token
// endpoint, so by that section TLS stands in for its signature.
import * as oauth from "oauth4webapi";
import { messageOf, TokenkeepError } from "../errors.js";
import type { Reply } from "../http/body.js";
import { claimsOf } from "../replies/jwt.js";
import type { Server } from "./discovery.js";

/** What an ID token must answer to. */
export type Expectation =
  | { of: "sign-in"; nonce?: string | undefined; maxAge?: number | undefined }
  | { of: "device" }
  | { of: "refresh"; previous: string | undefined };

/** In seconds. */
const CLOCK_TOLERANCE = 60;

function clientFor(client_id: string, { headers }: Reply, { of }: Expectation): oauth.Client {
  const skew = (Date.parse(headers.get("date") ?? "") - Date.now()) / 1000;
  return {
    client_id,
    [oauth.clockSkew]: Math.round(skew) || 0,
    // A courier may have kept the reply for hours, and a wrong clock must not end a login.
    [oauth.clockTolerance]: of === "refresh" ? Number.MAX_SAFE_INTEGER : CLOCK_TOLERANCE,
  };
}

async function validate(server: Server, clientId: string, reply: Reply, expected: Expectation) {
  const { id_token } = Object(reply.body) as { id_token?: unknown };
  const client = clientFor(clientId, reply, expected);
  // The rest of the reply is the session's to read, and it is more forgiving.
  const response = Response.json({
    access_token: "-",
    token_type: "bearer",
    id_token: id_token || undefined,
  });
  if (expected.of === "sign-in") {
    const { nonce: expectedNonce, maxAge } = expected;
    await oauth.processAuthorizationCodeResponse(server, client, response, {
      expectedNonce,
      maxAge,
    });
    return;
  }
  await oauth.processRefreshTokenResponse(server, client, response);
  if (expected.of !== "refresh" || !id_token || !expected.previous) return;
  if (claimsOf(`${id_token}`)?.sub !== claimsOf(expected.previous)?.sub) {
    throw new Error("it is for another subject");
  }
}

/** It throws `login-refused` if the ID token in this 2xx reply is wrong, or missing where it is due. */
export async function checkIdToken(
  server: Server,
  clientId: string,
  reply: Reply,
  expected: Expectation,
): Promise<void> {
  await validate(server, clientId, reply, expected).catch((thrown) => {
    const advice =
      thrown.code === oauth.JWT_TIMESTAMP_CHECK ? ". Is this device's clock right?" : "";
    throw new TokenkeepError(
      "login-refused",
      `The ID token is not accepted: ${messageOf(thrown)}${advice}`,
    );
  });
}
