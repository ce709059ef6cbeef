import { QueryClient, QueryClientProvider } from "@tanstack/react-query";
import { useState } from "react";
import { Navigate, Outlet } from "react-router";
import { useSession } from "tokenkeep/react";
import { session } from "./session";

export function Guard() {
  const { status, loginId } = useSession(session);
  if (status === "loading") return null;
  if (status === "logged-out") return <Navigate to="/login" replace />;
  return <LoggedIn key={loginId} />;
}

function LoggedIn() {
  const [cache] = useState(() => new QueryClient({ defaultOptions: { queries: { retry: 0 } } }));
  return (
    <QueryClientProvider client={cache}>
      <Outlet />
    </QueryClientProvider>
  );
}
