import type { HttpEvent, HttpInterceptorFn } from "@angular/common/http";
import { fromEvent, lastValueFrom, Observable, takeUntil, tap } from "rxjs";
import { withToken } from "tokenkeep";
import { baseURL, session } from "./session";

export const authInterceptor: HttpInterceptorFn = (request, next) => {
  if (!request.url.startsWith(`${baseURL}/`)) return next(request);
  return new Observable((subscriber) => {
    const controller = new AbortController();
    const { signal } = controller;
    function send(token: string) {
      const events = next(request.clone({ setHeaders: { Authorization: `Bearer ${token}` } }));
      const forward = tap((event: HttpEvent<unknown>) => subscriber.next(event));
      return lastValueFrom(events.pipe(forward, takeUntil(fromEvent(signal, "abort"))));
    }
    withToken(session, send, { signal, route: request.url }).then(
      () => subscriber.complete(),
      (error) => subscriber.error(error),
    );
    return () => controller.abort();
  });
};
