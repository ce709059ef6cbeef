import axios from "axios";
import { createSession } from "tokenkeep";
import { attachSession } from "tokenkeep/axios";

const session = createSession({ provider: {} });
const http = axios.create();
attachSession(axios, { session });
attachSession(http, { session, isExpired: ({ status, data }) => status === 401 || !data });
http.get("/", { tokenkeep: false });
// @ts-expect-error it is a boolean
http.get("/", { tokenkeep: "no" });
// @ts-expect-error it is no instance
attachSession({}, { session });
