import { fireEvent, render, screen } from "@testing-library/react";
import Home from "./page";

test("greets the user after a login", async () => {
  const reply = JSON.stringify({ access_token: "test", user: { name: "alice" } });
  const headers = { "content-type": "application/json" };
  jest.spyOn(window, "fetch").mockImplementation(async () => new Response(reply, { headers }));
  render(<Home />);
  fireEvent.click(await screen.findByText("Log in"));
  expect((await screen.findByRole("heading")).textContent).toBe("Hello, alice");
});
