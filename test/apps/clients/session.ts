import { createClient, createSession, endpoints } from "tokenkeep";

export const baseURL = `${process.env.API_URL}`;
export const session = createSession<Record<string, unknown>, { name: string }>({
  provider: endpoints({ login: `${baseURL}/login`, refresh: `${baseURL}/refresh` }),
});
export const api = createClient({ session, baseURL });
