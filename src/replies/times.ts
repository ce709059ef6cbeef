// How servers write an instant or a duration. Everything here returns milliseconds.

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

const UNITS: [milliseconds: number, spellings: string[]][] = [
  [1, ["ms", "msec", "msecs", "millis", "millisecond", "milliseconds"]],
  [SECOND, ["s", "sec", "secs", "second", "seconds"]],
  [MINUTE, ["m", "min", "mins", "minute", "minutes"]],
  [HOUR, ["h", "hr", "hrs", "hour", "hours"]],
  [DAY, ["d", "day", "days"]],
];

export const UNIT_WORDS: string[] = UNITS.flatMap(([, spellings]) => spellings);

export function unitNamed(word: string | undefined): number | undefined {
  return UNITS.find(([, spellings]) => spellings.includes(word ?? ""))?.[0];
}

/** `15m` or `2 hours`. */
const WITH_UNIT = /^(?<amount>[\d.]+) ?(?<unit>[a-z]+)$/;
/** `01:00:00`, or with days before it, as .NET and Python write them. */
const AS_CLOCK = /^((?<days>\d+)[. ])?(?<hours>\d+):(?<minutes>\d\d):(?<seconds>[\d.]+)$/;
/** `PT1H30M` (ISO 8601). Months and years have no fixed length. */
const AS_PERIOD =
  /^P((?<days>\d+)D)?(T((?<hours>\d+)H)?((?<minutes>\d+)M)?((?<seconds>[\d.]+)S)?)?$/;
/** A time of day that ends in a zone. */
const WITH_ZONE = /:\d\d.*(z|gmt|utc|[+-]\d\d:?\d\d)$/i;

/** A duration whose text says its own unit. */
export function readDuration(text: string): number | undefined {
  const { amount, unit } = WITH_UNIT.exec(text)?.groups ?? {};
  if (amount) return Number(amount) * (unitNamed(unit) ?? 0) || undefined;
  const parts = (AS_CLOCK.exec(text) ?? AS_PERIOD.exec(text))?.groups ?? {};
  const { days = 0, hours = 0, minutes = 0, seconds = 0 } = parts;
  return +days * DAY + +hours * HOUR + +minutes * MINUTE + +seconds * SECOND || undefined;
}

/** Unix seconds or milliseconds, told apart by size. */
export function readUnixTime(amount: number): number | undefined {
  if (amount >= 1e9 && amount < 1e11) return amount * SECOND;
  return amount >= 1e11 && amount < 1e14 ? amount : undefined;
}

/** A date without a zone is not read, unless it is known to be UTC: a guess would be hours off. */
export function readDate(text: string, isUTC: boolean): number | undefined {
  const zoned = isUTC && !WITH_ZONE.test(text) ? `${text}Z` : text;
  return (WITH_ZONE.test(zoned) && Date.parse(zoned)) || undefined;
}
