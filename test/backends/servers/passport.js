// node passport.js plain|csurf <seconds>
import csurf from "csurf";
import express from "express";
import session from "express-session";
import passport from "passport";
import LocalStrategy from "passport-local";
import { LIFE, MODE, PASSWORD, serve } from "./serve.js";

passport.use(
  new LocalStrategy((name, password, done) =>
    done(null, password === PASSWORD && { id: name, name }),
  ),
);
passport.serializeUser((user, done) => done(null, user));
passport.deserializeUser((user, done) => done(null, user));

const store = new session.MemoryStore();
const cookie = { maxAge: LIFE * 1000 };
const app = express().set("env", "test");
app.get("/revoke-all", (_req, res) => store.clear(() => res.json({})));
app.use(express.urlencoded());
app.use(
  session({
    secret: "for the tests",
    store,
    cookie,
    rolling: true,
    resave: false,
    saveUninitialized: false,
  }),
);
if (MODE === "csurf") app.use(csurf());
app.use(passport.authenticate("session"));

app.get("/", (_req, res) => res.send("<!doctype html><p>Home"));
app.get("/login", (req, res) =>
  res.send(
    `<!doctype html><input type="hidden" name="_csrf" value="${req.csrfToken?.()}"><input type="password">`,
  ),
);
app.post("/login", passport.authenticate("local", { successRedirect: "/", failureRedirect: "/" }));
app.post("/logout", (req, res) => req.logout(() => res.redirect("/")));
app.all("/api/me", (req, res) => (req.user ? res.json(req.user) : res.redirect("/login")));

await serve(() => app);
