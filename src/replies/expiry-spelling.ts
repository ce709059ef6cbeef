// The fields in which a reply or another tool's file says when its access token ends, and how to
// say another time in the same way.
import { findExpiry } from "./expiry.js";
import type { Field } from "./fields.js";
import { readUnixTime } from "./times.js";
import { normalize } from "./words.js";

export interface ExpiryPlace {
  path: string[];
  /** The last value that it had, which shows its unit and spelling. */
  sample: unknown;
}

/** RFC 3339, and the same with a space or without a zone. */
const ISO_DATE =
  /^\d{4}-\d\d-\d\d(?<gap>[T ])\d\d:\d\d(?<seconds>:\d\d)?(?<fraction>\.\d+)?(?<zone>.*)$/i;
const OFFSET = /(?<sign>[+-])(?<hours>\d\d):?(?<minutes>\d\d)/;
const AMOUNT_AND_UNIT = /^(?<amount>[\d.]+)(?<unit> ?[a-z]*)$/;

function readPlace({ path, sample }: ExpiryPlace) {
  const field = { path, name: normalize(path.at(-1)), owners: [], value: sample };
  return findExpiry([field], { path, value: "" });
}

/** Under the record's own name, a small number is Unix seconds, such as 0 for "expired". */
function isInSeconds({ path, sample }: ExpiryPlace): boolean {
  const isSmall = sample === null || (typeof sample === "number" && sample < 1e11);
  return `${path}` === "expires_at" && isSmall;
}

/** Those nearest to the token. One further out may be an account's or a licence's. */
export function findExpiryPlaces(fields: Field[], tokenPath: string[]): ExpiryPlace[] {
  const places = fields.flatMap((field) => {
    const place = { path: field.path, sample: field.value };
    const { instant, lifetime } = findExpiry([field], { path: tokenPath, value: "" });
    return instant || lifetime || isInSeconds(place) ? place : [];
  });
  return places.filter(({ path }) => path.length === places.at(-1)?.path.length);
}

/** In Unix seconds, if the place holds an instant. */
export function instantIn(place: ExpiryPlace): number | undefined {
  if (isInSeconds(place)) return (place.sample as number | null) ?? undefined;
  const { instant } = readPlace(place);
  return instant && Math.floor(instant / 1000);
}

function dateLike(sample: string, instant: number): string {
  const parts = ISO_DATE.exec(sample)?.groups;
  if (!parts) return new Date(instant).toUTCString();
  const { gap, seconds, fraction = "", zone = "" } = parts;
  const { sign = "+", hours = 0, minutes = 0 } = OFFSET.exec(zone)?.groups ?? {};
  const offset = Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) * 60_000;
  const iso = new Date(instant + offset).toISOString();
  const digits = iso.slice(19, 23).padEnd(fraction.length, "0").slice(0, fraction.length);
  return `${iso.slice(0, 10)}${gap}${iso.slice(11, seconds ? 19 : 16)}${digits}${zone}`;
}

function instantLike(sample: unknown, instant: number): unknown {
  const amount = Number(sample);
  if (Number.isNaN(amount)) return dateLike(`${sample}`, instant);
  const value = Math.floor(readUnixTime(amount) === amount ? instant : instant / 1000);
  return typeof sample === "string" ? `${value}` : value;
}

function lifetimeLike(sample: unknown, ratio: number): unknown {
  const { amount, unit } = AMOUNT_AND_UNIT.exec(`${sample}`)?.groups ?? {};
  if (!amount) return sample;
  const value = Math.max(1, Math.floor(Number((Number(amount) * ratio).toFixed(3))));
  return typeof sample === "string" ? `${value}${unit}` : value;
}

/** A new token's end, as the place spells it. Both instants are in Unix milliseconds. */
export function expiryFor(
  place: ExpiryPlace,
  issued: number,
  expires: number | undefined,
): unknown {
  const { lifetime } = isInSeconds(place) ? { lifetime: undefined } : readPlace(place);
  if (!expires) return lifetime ? place.sample : null;
  if (lifetime) return lifetimeLike(place.sample, (expires - issued) / lifetime);
  return instantLike(place.sample, expires);
}
