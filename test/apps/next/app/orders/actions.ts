"use server";
import { cookies } from "next/headers";
import { redirect } from "next/navigation";
import { TokenkeepError } from "tokenkeep";
import { asUser, forget } from "../../lib/as-user";

export async function logIn(form: FormData) {
  const id = crypto.randomUUID();
  const credentials = { username: form.get("username"), password: form.get("password") };
  try {
    await asUser(id, (_, session) => session.login(credentials));
  } catch (error) {
    if (!(error instanceof TokenkeepError && error.code === "login-refused")) throw error;
    redirect("/orders?refused=1");
  }
  (await cookies()).set("id", id, { httpOnly: true, secure: true, sameSite: "lax" });
}

export async function logOut() {
  const jar = await cookies();
  const id = jar.get("id")?.value;
  if (!id) return;
  await asUser(id, (_, session) => session.logout());
  await forget(id);
  jar.delete("id");
}
