// Loaded into each Node of an imitated macOS. It names the platform, and gives koffi the test doubles for Apple's libraries.
// @ts-nocheck
const Module = require("node:module");

const real = process.platform;
const nameAs = (value) => Object.defineProperty(process, "platform", { value });
const load = Reflect.get(Module, "_load");

/** These packages choose their binary by the platform. */
function loadForLinux(...args) {
  const before = process.platform;
  nameAs(real);
  try {
    return load(...args);
  } finally {
    nameAs(before);
  }
}

/** Linux's build has no FSEvents, and would start a Watchman server in its place wherever one is installed. */
function onInotify(parcel) {
  const { subscribe } = parcel;
  parcel.subscribe = (directory, listener, options) =>
    subscribe(directory, listener, { ...options, backend: "inotify" });
  return parcel;
}

Reflect.set(Module, "_load", (request, ...rest) => {
  if (/@parcel\/watcher(\/index\.js)?$/.test(request)) return onInotify(loadForLinux(request, ...rest));
  if (request !== "koffi") return load(request, ...rest);
  const koffi = loadForLinux(request, ...rest);
  // The double is linked with the C library, so that one's functions are found through it too.
  return { ...koffi, load: () => koffi.load(process.env.MACOS_LIBRARY) };
});
nameAs("darwin");
