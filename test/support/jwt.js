const part = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");

/** A JWT in shape only. A client never checks the signature. */
export const jwt = (claims, alg = "HS256") => `${part({ alg })}.${part(claims)}.c2lnbmF0dXJl`;
