import { readable } from "svelte/store";
import { session } from "./session";

export const auth = readable(session.getState(), (set) => {
  set(session.getState());
  return session.subscribe(set);
});
