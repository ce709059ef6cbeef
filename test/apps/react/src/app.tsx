import { BrowserRouter, Route, Routes } from "react-router";
import { Guard } from "./guard";
import { Login } from "./login";
import { Orders } from "./orders";

export function App() {
  return (
    <BrowserRouter>
      <Routes>
        <Route path="/login" element={<Login />} />
        <Route element={<Guard />}>
          <Route index element={<Orders />} />
        </Route>
      </Routes>
    </BrowserRouter>
  );
}
