export function LoginForm({ action }: { action: (form: FormData) => Promise<void> }) {
  return (
    <form action={action}>
      <input name="username" aria-label="username" />
      <input name="password" aria-label="password" type="password" />
      <button type="submit">Log in</button>
    </form>
  );
}
