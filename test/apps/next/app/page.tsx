"use client";
import { useSession } from "tokenkeep/react";
import { logIn, session } from "../lib/session";
import { LoginForm } from "./form";

export default function Home() {
  const { status, user } = useSession(session);
  if (status === "loading") return <p>Loading</p>;
  if (status === "logged-in") return <h1>Hello, {`${user?.name}`}</h1>;
  return (
    <LoginForm action={(form) => logIn(`${form.get("username")}`, `${form.get("password")}`)} />
  );
}
