const LINES = Number(process.env.LINES_SHOWN ?? 60);

export const nameOf = (pair) => (pair ? `${pair.login.user}#${pair.serial}` : "");
const resultOf = ({ error, value }) =>
  error?.reason ?? error?.code ?? error ?? value?.status ?? "ok";

/** Joins the latest of these lines in order of time, leaving out what has not happened. */
export function lastLines(lines) {
  const past = lines.filter(({ at }) => at < Infinity).sort((a, b) => a.at - b.at);
  return past
    .slice(-LINES)
    .map(({ text }) => text)
    .join("\n");
}

/** The end of a schedule's history, for a person to read. */
export function timeline({ history, everyInstance }) {
  const lines = [];
  const add = (at, instance, text) =>
    lines.push({
      at,
      text: `${Math.floor(at)} ms, instance ${everyInstance.indexOf(instance)}: ${text}`,
    });

  for (const it of [...history.acts, ...history.asks]) {
    const name = `${it.isHeld ? "held " : ""}${it.kind}(${it.user ?? it.id ?? ""})`;
    add(it.beganAt, it.instance, name);
    add(it.endedAt, it.instance, `${name} ends: ${resultOf(it)} ${it.sentWith?.map(nameOf) ?? ""}`);
  }
  for (const {
    beganAt,
    endedAt,
    instance,
    kind,
    pair,
    verdict,
    isLost,
    message,
  } of history.requests) {
    const name = `request ${kind} ${nameOf(pair)}${message ? " by the worker" : ""}`;
    add(beganAt, instance, `${name}${isLost ? ", lost" : ""}: ${verdict ?? "no answer"}`);
    add(endedAt, instance, `${name} is answered`);
  }
  for (const { beganAt, instance, isHindered } of history.messages) {
    add(beganAt, instance, `message${isHindered ? ", hindered" : ""}`);
  }
  for (const instance of everyInstance) add(instance.diedAt, instance, "dies");
  for (const { at, instance, type, payload } of everyInstance.flatMap(({ events }) => events)) {
    add(at, instance, `event ${type} ${payload.status ?? payload.error?.code ?? ""}`);
  }
  return lastLines(lines);
}
