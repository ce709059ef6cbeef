/**
 * Goes on with a transaction once `request` has its result. `next` runs inside the success event,
 * because after an `await` the transaction may be over: Firefox runs promise callbacks late while
 * any page of the same process is opening a window.
 */
export function withResult<Result, T>(
  request: IDBRequest<Result>,
  next: (result: Result) => T | Promise<T>,
): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onerror = () => reject(request.error);
    request.onsuccess = () => {
      try {
        resolve(next(request.result));
      } catch (thrown) {
        reject(thrown);
      }
    };
  });
}
