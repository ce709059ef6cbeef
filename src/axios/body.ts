// Request bodies that can be read only once.
import type { InternalAxiosRequestConfig as Config } from "axios";
import { isStream } from "../http/body.js";
import { orUndefined } from "../or-undefined.js";
import { keysFor } from "./signer.js";

/** The form-data package makes streams of the old kind, which have only `pipe`. */
export function hasStream({ data }: Config): boolean {
  return typeof data?.pipe === "function" || isStream(data);
}

/** What a replay sends in place of a body that the first attempt uses up. */
export interface BodyCopy {
  data: unknown;
  type: string;
}

/**
 * In Node, axios turns the fields of `postForm` into a stream of the form-data package. Unless a
 * field is a stream itself, the same bytes can be had before it is sent.
 */
export function copyOfForm({ data }: Config): BodyCopy | undefined {
  if (typeof data?.getBuffer !== "function") return undefined;
  return orUndefined(() => ({ data: data.getBuffer(), type: data.getHeaders()["content-type"] }));
}

export function replaceBody(signed: Config, { data, type }: BodyCopy): void {
  for (const key of keysFor(signed.headers, "content-type")) delete signed.headers[key];
  signed.headers["Content-Type"] = type;
  signed.data = data;
}
