export { attachSession } from "./attach-session.js";
export type { AttachSessionOptions, AxiosReply } from "./options.js";

declare module "axios" {
  interface AxiosRequestConfig {
    /** With `false`, `attachSession` leaves this request alone: no token, and no replay. Default `true`. */
    tokenkeep?: boolean | undefined;
  }
}
