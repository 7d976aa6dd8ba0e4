import { TgitError } from "../../protocol/errors.ts";
import { OWN_SETTINGS, parseSetting } from "../../protocol/git/own-settings.ts";
import { endpointOf } from "../../protocol/place/endpoint.ts";
import type { FileSystem } from "../../protocol/place/file-system.ts";
import type { Backend, BackendOptions } from "./backend.ts";
import { InotifyBackend } from "./inotify/inotify-backend.ts";
import { PollingBackend } from "./polling.ts";
import { WINDOWS_SOURCE } from "./streams/directory-changes.ts";
import { FallbackBackend } from "./streams/fallback-backend.ts";
import { fsEventsSource } from "./streams/fs-events.ts";
import { librarySource } from "./streams/library-streams.ts";
import { StreamBackend } from "./streams/stream-backend.ts";

/** The backends that only one platform has, and takes unless told otherwise. */
const OWN_BACKENDS = [
  {
    name: "inotify",
    platform: "linux",
    system: "Linux",
    create: (options: BackendOptions) => new InotifyBackend(options),
  },
  {
    name: "fsevents",
    platform: "darwin",
    system: "macOS",
    create: (options: BackendOptions) => new StreamBackend(options, fsEventsSource()),
  },
  {
    name: "windows",
    platform: "win32",
    system: "Windows",
    create: (options: BackendOptions) => new StreamBackend(options, WINDOWS_SOURCE),
  },
];

export interface BackendChoice {
  /** The value of `tgit.backend`. */
  readonly name: string;
  readonly fileSystem: FileSystem;
  /** `fsmonitor.allowRemote`: the user vouches for the events of a remote file system. */
  readonly allowRemote: boolean;
}

export function selectBackend({ name, fileSystem, allowRemote }: BackendChoice, options: BackendOptions): Backend {
  const own = OWN_BACKENDS.find((each) => (name === "auto" ? each.platform === process.platform : each.name === name));
  if (parseSetting("backend", name) === undefined)
    throw new TgitError("USAGE", `tgit.backend is '${name}'; set it to ${OWN_SETTINGS.backend.choices}`);
  if (own && own.platform !== process.platform) {
    throw new TgitError("UNSUPPORTED", `tgit.backend is ${name}, which only ${own.system} has`);
  }
  if (name === "polling" || (fileSystem.remote && !allowRemote)) return new PollingBackend(options);
  const createParcel = (): StreamBackend => new StreamBackend(options, librarySource());
  const backend = own?.create(options) ?? createParcel();
  if (name !== "auto" || own?.name !== "fsevents" || !(backend instanceof StreamBackend)) return backend;
  return new FallbackBackend(backend, createParcel, endpointOf(options.location.gitDir).fsevents);
}
