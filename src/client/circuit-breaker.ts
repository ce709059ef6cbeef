import { check, checkNumber } from "../checks.js";
import { TokenkeepError } from "../errors.js";
import { targetOf } from "../http/url.js";
import type { Middleware } from "./options.js";

/** Options of {@link circuitBreaker}. Durations are in milliseconds. */
export interface CircuitBreakerOptions {
  /** The share of failed attempts at which the circuit opens. Default 0.5. */
  failureRatio?: number | undefined;
  /** The fewest attempts that it judges by. Default 5. */
  minimumThroughput?: number | undefined;
  /** How far back it looks. Default 30 000. */
  samplingDuration?: number | undefined;
  /** How long it stays open before it lets one probe through. Default 15 000. */
  breakDuration?: number | undefined;
}

/** The window is kept in this many slices, so that memory does not grow with traffic. */
const SLICES = 10;

/** Replaced whenever it opens or closes, so that a late result counts against the old one only. */
interface Circuit {
  slices: { from: number; attempts: number; failures: number }[];
  openUntil?: number;
}

/**
 * Middleware that fails calls to an origin with `circuit-open` while that origin is failing.
 * Network errors, timeouts, 429 and 5xx count as failures.
 *
 * @example
 * createClient({ session, baseURL, use: [circuitBreaker()] });
 */
export function circuitBreaker({
  failureRatio = 0.5,
  minimumThroughput = 5,
  samplingDuration = 30_000,
  breakDuration = 15_000,
}: CircuitBreakerOptions = {}): Middleware {
  check(failureRatio > 0 && failureRatio <= 1, "failureRatio", "above 0, and 1 at most");
  checkNumber("minimumThroughput", minimumThroughput, 1);
  checkNumber("samplingDuration", samplingDuration, 1);
  checkNumber("breakDuration", breakDuration);
  const circuits = new Map<string, Circuit>();

  /** Counts one attempt, and says whether the circuit should now open. */
  function isFailing(circuit: Circuit, failed: boolean, now: number): boolean {
    const slices = circuit.slices.filter(({ from }) => now - from < samplingDuration);
    let slice = slices.at(-1);
    if (!slice || now - slice.from >= samplingDuration / SLICES) {
      slice = { from: now, attempts: 0, failures: 0 };
      slices.push(slice);
    }
    circuit.slices = slices;
    slice.attempts++;
    if (failed) slice.failures++;
    const sum = (name: "attempts" | "failures") => slices.reduce((n, it) => n + it[name], 0);
    return (
      failed &&
      sum("attempts") >= minimumThroughput &&
      sum("failures") / sum("attempts") >= failureRatio
    );
  }

  return (next) => async (input, init) => {
    const origin = `${targetOf(input)?.origin}`;
    const circuit = circuits.get(origin) ?? { slices: [] };
    circuits.set(origin, circuit);
    const isProbe = circuit.openUntil !== undefined;
    if (isProbe) {
      const wait = Number(circuit.openUntil) - performance.now();
      if (wait > 0) {
        const message = `${origin} keeps failing, so calls to it are paused. Try again in ${Math.ceil(wait / 1000)} s.`;
        throw new TokenkeepError("circuit-open", message);
      }
      // No other probe for as long again. A probe that hangs must not keep it open for ever.
      circuit.openUntil = performance.now() + Math.max(breakDuration, samplingDuration);
    }

    function record(failed: boolean): void {
      if (circuits.get(origin) !== circuit) return;
      const now = performance.now();
      if (isProbe ? failed : isFailing(circuit, failed, now)) {
        circuits.set(origin, { slices: [], openUntil: now + breakDuration });
      } else if (isProbe) circuits.delete(origin);
    }

    try {
      const response = await next(input, init);
      record(response.status === 429 || response.status >= 500);
      return response;
    } catch (thrown) {
      const isAborted = (init?.signal ?? (input as Request).signal)?.aborted;
      if (!isAborted && !(thrown instanceof TokenkeepError)) record(true);
      // It says nothing about the server, so the next call may probe.
      else if (isProbe) circuit.openUntil = 0;
      throw thrown;
    }
  };
}
