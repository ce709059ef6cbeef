import { lastLines, nameOf } from "../timeline.js";

const resultOf = ({ error, value }) =>
  error ? `${error.code ?? error}` : `${value?.status ?? "ok"} ${value?.user ?? ""}`;

function describeResponse({ kind, reply, setsCookie, isCancelled }) {
  const cookie = setsCookie ? `, cookie ${nameOf(reply.cookie.pair) || "deleted"}` : "";
  return `  response to ${kind} ${isCancelled ? "is dropped" : "arrives"}${cookie}`;
}

/** The end of a schedule's history, for a person to read. */
export function timeline({ history, everyInstance }) {
  const lines = [];
  function add(at, instance, text) {
    const place = instance ? `instance ${everyInstance.indexOf(instance)}` : "browser";
    lines.push({ at, text: `${Math.floor(at)} ms, ${place}: ${text}` });
  }

  for (const it of history.operations) {
    const name = `${it.kind}(${it.user ?? it.id})`;
    add(it.beganAt, it.instance, name);
    add(it.endedAt, it.instance, `${name} ends: ${resultOf(it)}`);
  }
  for (const { kind, user = "", beganAt } of history.changes) {
    if (kind === "formLogin" || kind === "restart") add(beganAt, undefined, `${kind} ${user}`);
  }
  for (const it of history.requests) {
    const { kind, id = "", instance, sender, reply } = it;
    const sent = it.fields.username ?? nameOf(it.proof ?? it.renews);
    const answer = reply ? `${reply.status} ${nameOf(reply.pair)}` : "no answer";
    const by = sender === instance ? "" : " by the worker";
    add(it.beganAt, instance, `  request ${kind}${id} ${sent}${by}: ${answer}`);
    if (it.endedAt < Infinity) add(it.endedAt, instance, describeResponse(it));
  }
  for (const instance of everyInstance) add(instance.diedAt, instance, "dies");
  for (const { at, instance, type, payload } of history.events) {
    if (type === "state") add(at, instance, `state ${payload.status} ${payload.user?.id ?? ""}`);
    if (type === "error") add(at, instance, `error event: ${payload.error.message}`);
  }
  return lastLines(lines);
}
