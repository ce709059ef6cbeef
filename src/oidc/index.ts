export { finishSignIn, type SignInResult } from "./callback.js";
export { type DeviceCode, type DeviceOptions, signInWithDevice } from "./device.js";
export { type OidcOptions, oidc } from "./oidc.js";
export { type SignInOptions, signIn } from "./sign-in.js";
export { type SignOutOptions, signOut } from "./sign-out.js";
