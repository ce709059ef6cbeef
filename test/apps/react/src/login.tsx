import { type SubmitEvent, useState } from "react";
import { Navigate } from "react-router";
import { TokenkeepError } from "tokenkeep";
import { useSession } from "tokenkeep/react";
import { session } from "./session";

type Rejection = { errors?: Record<string, string>; mfa_token?: string };

export function Login() {
  const { status } = useSession(session);
  const [errors, setErrors] = useState<Record<string, string>>({});
  const [challenge, setChallenge] = useState<string>();

  async function submit(event: SubmitEvent<HTMLFormElement>) {
    event.preventDefault();
    const fields = Object.fromEntries(new FormData(event.currentTarget));
    try {
      await session.login({ ...fields, mfa_token: challenge });
    } catch (error) {
      if (!(error instanceof TokenkeepError)) throw error;
      const { errors, mfa_token } = (error.data ?? {}) as Rejection;
      if (mfa_token) setChallenge(mfa_token);
      setErrors(mfa_token ? {} : (errors ?? { form: error.detail ?? "Please try again." }));
    }
  }

  if (status === "loading") return null;
  if (status === "logged-in") return <Navigate to="/" replace />;
  return (
    <form onSubmit={submit}>
      {(challenge ? ["code"] : ["username", "password"]).map((name) => (
        <label key={name}>
          {name} <input name={name} type={name === "password" ? name : "text"} /> {errors[name]}
        </label>
      ))}
      <p role="alert">{errors.form}</p>
      <button type="submit">Log in</button>
    </form>
  );
}
