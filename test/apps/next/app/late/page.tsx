"use client";
import { use } from "react";
import { session } from "../../lib/session";
import Home from "../page";

const ready = session.ready();

/** The hard case for hydration: the session knows its state before the first render. */
export default function Late() {
  use(ready);
  return <Home />;
}
