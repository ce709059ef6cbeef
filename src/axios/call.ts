// One call of an instance: with the token if there is a login, and with one replay after an expiry.
import type {
  AxiosAdapter,
  AxiosInstance,
  AxiosResponse,
  InternalAxiosRequestConfig as Config,
} from "axios";
import { isSafe } from "../http/methods.js";
import { LoginRequiredError, type TokenCall } from "../index.js";
import { abortable, ignore } from "../wait.js";
import { type Attempt, attempt } from "./attempt.js";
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
  let last: Attempt | undefined;

  async function run(token: string | undefined): Promise<Attempt> {
    // The token has been renewed for later calls, and this caller gets the server's rejection.
    if (last?.isFinal) return last;
    if (last) discard(last);
    last = await sendWith(token);
    return last;
  }

  /** Resolves to nothing if nobody is logged in, and the caller is to get the server's own answer. */
  const sendWithToken = (mode?: typeof whenLoginRequired) =>
    call
      .withToken(run, {
        signal,
        whenLoginRequired: mode,
        isExpired: ({ value }) => value?.isExpired,
        route: `${config.method} ${`${config.url}`.split("?")[0]}`,
      })
      .catch((thrown) => {
        // Another user is logged in by now, and a 401 would make the app log that one out.
        const hasOtherUser = session.getState().status === "logged-in";
        if (thrown instanceof LoginRequiredError && !hasOtherUser) return undefined;
        if (last) discard(last);
        throw thrown;
      });

  const wasLoggedIn = session.getState().status === "logged-in";
  const hasToken = wasLoggedIn || (await abortable(call.canGetToken(), signal));
  const authorized = hasToken && (await sendWithToken());
  if (authorized) return authorized;

  // Login and public calls go through the same instance, so only the server can tell who needs a token.
  const answer = last ?? (await run(undefined));
  if (!answer.isExpired || answer.isFinal) return answer;
  // To a POST that was made with nobody logged in, a 401 most likely means a wrong password.
  if (!wasLoggedIn && !isSafe(config as RequestInit)) return answer;
  // This fires `login-required`, or holds the call until somebody logs in.
  const isOver = hasToken && whenLoginRequired !== "wait";
  return (!isOver && (await sendWithToken(whenLoginRequired))) || (last ?? answer);
}

export async function sendCall(
  setup: Setup,
  call: TokenCall,
  send: AxiosAdapter,
  config: Config,
): Promise<AxiosResponse> {
  const sendWith = (token?: string) => attempt(setup, send, config, token);
  const { response, failure } = await withSignal(config, (signal) =>
    lastAttempt(setup, call, config, signal, sendWith),
  );
  if (failure) throw failure.error;
  return response as AxiosResponse;
}
