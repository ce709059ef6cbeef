// The globals of React Native, from the same polyfills that its Libraries/Core sets up.
import "./hermes-timers.js";
import { AbortController, AbortSignal } from "abort-controller/dist/abort-controller";
import Blob from "react-native/Libraries/Blob/Blob";
import { URL, URLSearchParams } from "react-native/Libraries/Blob/URL";
import FormData from "react-native/Libraries/Network/FormData";
import { XMLHttpRequest } from "./network.js";

Object.assign(globalThis, {
  AbortController,
  AbortSignal,
  URL,
  URLSearchParams,
  Blob,
  FormData,
  XMLHttpRequest,
});
Object.assign(globalThis, {
  window: globalThis,
  self: globalThis,
  navigator: { product: "ReactNative" },
});
globalThis.console ??= { assert() {} };
globalThis.performance = { now: Date.now };
globalThis.queueMicrotask = (task) => void Promise.resolve().then(task);
require("whatwg-fetch");

// The last Hermes that was published as a program is older than React Native's, which has these.
Array.prototype.at ??= function (index) {
  return this[index < 0 ? this.length + index : index];
};
Array.prototype.findLast ??= function (test) {
  return [...this].reverse().find(test);
};
