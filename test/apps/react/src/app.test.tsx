import { cleanup, fireEvent, render, screen } from "@testing-library/react";
import { HttpResponse, http } from "msw";
import { setupServer } from "msw/node";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { App } from "./app";
import { session } from "./session";

const server = setupServer(http.post("/auth/logout", () => new HttpResponse()));
beforeAll(() => server.listen({ onUnhandledRequest: "error" }));
afterAll(() => server.close());
afterEach(async () => {
  cleanup();
  await session.logout();
});

test("shows the orders of whoever is logged in", async () => {
  server.use(http.get("/api/orders", () => HttpResponse.json(["Tea"])));
  await session.setTokens({ access_token: "test", user: { name: "alice" } });
  render(<App />);
  expect(await screen.findByText("Tea")).toBeTruthy();
  expect(screen.getByRole("heading").textContent).toBe("Hello, alice");
});

test("shows why a login was refused", async () => {
  const refuse = () => HttpResponse.json({ message: "Wrong password" }, { status: 401 });
  server.use(http.post("/auth/login", refuse));
  render(<App />);
  fireEvent.click(await screen.findByText("Log in"));
  expect(await screen.findByText("Wrong password")).toBeTruthy();
});
