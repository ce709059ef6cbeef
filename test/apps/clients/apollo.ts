import { ApolloClient, HttpLink, InMemoryCache } from "@apollo/client";
import { createClient, type Reply } from "tokenkeep";
import { baseURL, session } from "./session";

type Result = { data?: object | null; errors?: { extensions?: { code?: string } }[] };

function isExpired({ status, body }: Reply) {
  const { data, errors = [] } = body as Result;
  // If one field has a result, a mutation may have been carried out, and must not be repeated.
  const hasResult = Object.values(data ?? {}).some((value) => value !== null);
  const isRejected = errors.some(({ extensions }) => extensions?.code === "UNAUTHENTICATED");
  return status === 401 || (isRejected && !hasResult);
}

const { native: fetch } = createClient({ session, baseURL, isExpired });
export const apollo = new ApolloClient({
  link: new HttpLink({ uri: `${baseURL}/graphql`, fetch }),
  cache: new InMemoryCache(),
});
