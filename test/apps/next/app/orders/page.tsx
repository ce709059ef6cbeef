import { cookies } from "next/headers";
import { LoginRequiredError } from "tokenkeep";
import { asUser } from "../../lib/as-user";
import { LoginForm } from "../form";
import { logIn, logOut } from "./actions";

async function loadOrders() {
  const id = (await cookies()).get("id")?.value;
  try {
    return id ? await asUser(id, (api) => api<string[]>("/api/orders")) : undefined;
  } catch (error) {
    if (!(error instanceof LoginRequiredError)) throw error;
  }
}

export default async function Orders(props: { searchParams: Promise<{ refused?: string }> }) {
  const orders = await loadOrders();
  if (!orders) {
    return (
      <main>
        <LoginForm action={logIn} />
        {(await props.searchParams).refused && <p>The login was refused.</p>}
      </main>
    );
  }
  return (
    <form action={logOut}>
      <ul>
        {orders.map((order) => (
          <li key={order}>{order}</li>
        ))}
      </ul>
      <button type="submit">Log out</button>
    </form>
  );
}
