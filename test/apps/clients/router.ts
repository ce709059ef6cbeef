import { initTRPC, TRPCError } from "@trpc/server";

const t = initTRPC.context<{ user: string | undefined; done: string[] }>().create();
const forUsers = t.procedure.use(({ ctx, next }) => {
  if (!ctx.user) throw new TRPCError({ code: "UNAUTHORIZED" });
  return next();
});

export const router = t.router({
  subscribeToNews: t.procedure.mutation(({ ctx }) => ctx.done.push("news")),
  pay: forUsers.mutation(({ ctx }) => ctx.done.push("pay")),
  me: forUsers.query(({ ctx }) => ctx.user),
});
export type AppRouter = typeof router;
