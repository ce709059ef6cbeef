import AsyncStorage from "@react-native-async-storage/async-storage";
import { createClient, createSession, endpoints, keyValueStorage } from "tokenkeep";

const baseURL = "https://api.example.com";

export const session = createSession({
  provider: endpoints({ login: `${baseURL}/login`, refresh: `${baseURL}/refresh` }),
  storage: keyValueStorage(AsyncStorage),
});
export const api = createClient({ session, baseURL });
