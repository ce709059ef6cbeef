import { useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { useSession } from "tokenkeep/react";
import { api, session } from "./session";
import { upload } from "./upload";

export function Orders() {
  const { user } = useSession(session);
  const orders = useQuery({ queryKey: ["orders"], queryFn: () => api<string[]>("/orders") });
  return (
    <main>
      <h1>Hello, {user?.name}</h1>
      {orders.isError && <p role="alert">The orders did not load.</p>}
      <ul>
        {orders.data?.map((order) => (
          <li key={order}>{order}</li>
        ))}
      </ul>
      <button type="button" onClick={() => orders.refetch()}>
        Update
      </button>
      <button type="button" onClick={() => session.logout()}>
        Log out
      </button>
      <Receipt />
    </main>
  );
}

function Receipt() {
  const [progress, setProgress] = useState(0);
  const [outcome, setOutcome] = useState("");
  const send = (file: File) =>
    upload(file, (event) => setProgress(event.progress ?? 0)).then(
      ({ data }) => setOutcome(`Stored ${data.size} bytes`),
      () => setOutcome("The upload failed"),
    );
  return (
    <p>
      <input
        type="file"
        aria-label="Receipt"
        onChange={({ target }) => target.files?.[0] && send(target.files[0])}
      />
      <progress value={progress} /> <output>{outcome}</output>
    </p>
  );
}
