import axios, { type AxiosProgressEvent } from "axios";
import { attachSession } from "tokenkeep/axios";
import { session } from "./session";

const http = axios.create({ baseURL: "/api" });
attachSession(http, { session });

export function upload(file: File, onUploadProgress: (event: AxiosProgressEvent) => void) {
  return http.post("/receipts", file, { onUploadProgress });
}
