const LINES = 60;

const nameOf = (grant) => (grant ? `${grant.login.user}#${grant.serial}` : "");
const resultOf = ({ error, value }) =>
  error?.reason ?? error?.code ?? error ?? value?.status ?? "ok";

/** The end of a schedule's history, for a person to read. */
export function timeline({ history, everyRealm }) {
  const lines = [];
  const add = (at, realm, text) =>
    lines.push({ at, text: `${Math.floor(at)} ms, realm ${everyRealm.indexOf(realm)}: ${text}` });

  for (const it of [...history.acts, ...history.asks]) {
    const name = `${it.isHeld ? "held " : ""}${it.kind}(${it.user ?? it.id ?? ""})`;
    add(it.beganAt, it.realm, name);
    add(it.endedAt, it.realm, `${name} ends: ${resultOf(it)} ${it.sentWith?.map(nameOf) ?? ""}`);
  }
  for (const {
    beganAt,
    endedAt,
    realm,
    kind,
    grant,
    verdict,
    isLost,
    errand,
  } of history.requests) {
    const name = `request ${kind} ${nameOf(grant)}${errand ? " by the worker" : ""}`;
    add(beganAt, realm, `${name}${isLost ? ", lost" : ""}: ${verdict ?? "no answer"}`);
    add(endedAt, realm, `${name} is answered`);
  }
  for (const { beganAt, realm, isHindered } of history.errands) {
    add(beganAt, realm, `parcel${isHindered ? ", hindered" : ""}`);
  }
  for (const realm of everyRealm) add(realm.diedAt, realm, "dies");
  for (const { at, realm, type, payload } of everyRealm.flatMap(({ events }) => events)) {
    add(at, realm, `event ${type} ${payload.status ?? payload.error?.code ?? ""}`);
  }
  const past = lines.filter(({ at }) => at < Infinity).sort((a, b) => a.at - b.at);
  return past
    .slice(-LINES)
    .map(({ text }) => text)
    .join("\n");
}
