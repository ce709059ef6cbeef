// Compiled and never run: these fail if the plugin's types have become `any`.
export function check() {
  const { $api, $session } = useNuxtApp();
  const { data } = useFetch<string[]>("/orders", { $fetch: $api });
  // @ts-expect-error The orders are strings.
  data.value satisfies number[] | undefined;
  // @ts-expect-error A user has only a name.
  $session.getState().user?.age;
}
