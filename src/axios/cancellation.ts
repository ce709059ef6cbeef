import type { AxiosRequestConfig, CancelToken } from "axios";
import { onAbort } from "../wait.js";

/** Every supported version has these two methods, but not in its types. */
type Subscribable = CancelToken &
  Record<"subscribe" | "unsubscribe", (listener: () => void) => void>;

/**
 * Gives `work` one signal for both of axios's ways to cancel. Whatever `work` then throws, axios
 * turns into its own `CanceledError`.
 */
export function withSignal<T>(
  config: AxiosRequestConfig,
  work: (signal: AbortSignal | undefined) => Promise<T>,
): Promise<T> {
  const signal = config.signal as AbortSignal | undefined;
  const cancelToken = config.cancelToken as Subscribable | undefined;
  if (!cancelToken) return work(signal);
  const controller = new AbortController();
  const abort = () => controller.abort();
  const stopListening = onAbort(signal, abort);
  cancelToken.subscribe(abort);
  return work(controller.signal).finally(() => {
    stopListening();
    cancelToken.unsubscribe(abort);
  });
}
