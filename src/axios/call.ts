// One call of an instance: with the token if there is a login, and with one replay after an expiry.
import type { AxiosInstance, AxiosResponse, InternalAxiosRequestConfig as Config } from "axios";
import { isSafe } from "../http/methods.js";
import { LoginRequiredError, type RunOutcome, type TokenCall, TokenkeepError } from "../index.js";
import { abortable, ignore } from "../wait.js";
import type { Adapter } from "./adapter.js";
import { type Attempt, attempt } from "./attempt.js";
import { copyOfForm, hasStream } from "./body.js";
import { withSignal } from "./cancellation.js";
import type { AttachSessionOptions } from "./options.js";
import type { OriginTest } from "./origins.js";
import type { Signer } from "./signer.js";

/** What `attachSession` has prepared for all calls of an instance. */
export interface Setup {
  http: AxiosInstance;
  options: AttachSessionOptions;
  signer: Signer;
  isOurs: OriginTest;
}

const isExpired = ({ value }: RunOutcome<Attempt>) => value?.isExpired;

function isOutage(thrown: unknown): boolean {
  return (
    thrown instanceof TokenkeepError &&
    ["auth-unavailable", "bad-token-reply"].includes(thrown.code)
  );
}

/** Frees the connection of a streamed response that nobody will read. */
function discard({ response }: Attempt): void {
  const { data } = response ?? {};
  if (typeof data?.pipe === "function") data.destroy?.();
  else if (typeof data?.getReader === "function") data.cancel().catch(ignore);
}

async function lastAttempt(
  { options: { session, whenLoginRequired } }: Setup,
  call: TokenCall,
  config: Config,
  signal: AbortSignal | undefined,
  sendWith: (token?: string) => Promise<Attempt>,
): Promise<Attempt> {
  const isLoggedIn = () => session.getState().status === "logged-in";
  /** It rejects if the call was made under a login that a logout or another user's has replaced. */
  const canGetToken = () => abortable(call.canGetToken(), signal);
  let last: Attempt | undefined;

  async function run(token: string | undefined): Promise<Attempt> {
    // The token has been renewed for later calls, and this caller gets the server's rejection.
    if (last?.isFinal) return last;
    if (last) discard(last);
    last = await sendWith(token);
    return last;
  }

  /** The login call and public calls must still work, and only the server knows which those are. */
  async function runWithExpiredToken(): Promise<Attempt | undefined> {
    const tokens = await session.getTokens();
    await canGetToken();
    return tokens && run(tokens.access_token);
  }

  /** Resolves to nothing if nobody is logged in, and the caller is to get the server's own answer. */
  async function recover(thrown: unknown): Promise<Attempt | undefined> {
    if (thrown instanceof LoginRequiredError) {
      // If another user is logged in by now, a 401 would make the app log that one out.
      if (!isLoggedIn()) return undefined;
    } else if (last?.isFinal) {
      // An error with no response would tell a retry that it is safe to send the request again.
      return last;
    } else if (!last && isOutage(thrown) && !hasStream(config)) {
      const answer = await runWithExpiredToken();
      if (answer && (!answer.isExpired || answer.isFinal)) return answer;
    }
    if (last) discard(last);
    throw thrown;
  }

  function runWithToken(mode?: typeof whenLoginRequired): Promise<Attempt | undefined> {
    const route = `${config.method} ${`${config.url}`.split("?")[0]}`;
    return call
      .withToken(run, { signal, whenLoginRequired: mode, isExpired, route })
      .catch(recover);
  }

  const wasLoggedIn = isLoggedIn();
  const hasToken = wasLoggedIn || (await canGetToken());
  const authorized = hasToken && (await runWithToken());
  if (authorized) return authorized;

  // Login and public calls go through the same instance, so only the server can tell who needs a token.
  if (hasToken && !last) await canGetToken();
  const answer = last ?? (await run(undefined));
  if (!answer.isExpired || answer.isFinal) return answer;
  // To a POST that was made with nobody logged in, a 401 most likely means a wrong password.
  if (!wasLoggedIn && !isSafe(config as RequestInit)) return answer;
  // This fires `login-required`, or holds the call until somebody logs in.
  const isOver = hasToken && whenLoginRequired !== "wait";
  return (!isOver && (await runWithToken(whenLoginRequired))) || (last ?? answer);
}

export async function sendCall(
  setup: Setup,
  call: TokenCall,
  adapter: Adapter,
  config: Config,
): Promise<AxiosResponse> {
  const outgoing = { adapter, config, bodyCopy: copyOfForm(config), wasSent: false };
  const sendWith = (token?: string) => attempt(setup, outgoing, token);
  const { response, failure } = await withSignal(config, (signal) =>
    lastAttempt(setup, call, config, signal, sendWith),
  );
  if (failure) throw failure.error;
  return response as AxiosResponse;
}
