/** A system that the native launcher can be built for. */
export interface Target {
  readonly platform: NodeJS.Platform;
  readonly arch: string;
  /** The command by which zig builds for it, on any machine. */
  readonly zig?: string;
  /** Where there is no zig, these build for it on other machines. */
  readonly crossCompilers: readonly string[];
}

/** A tarball carries the launcher of each target that the packing machine has a compiler for. zig is one for all. */
export const TARGETS: readonly Target[] = [
  {
    platform: "linux",
    arch: "x64",
    zig: "zig cc -target x86_64-linux-musl",
    crossCompilers: ["x86_64-linux-gnu-gcc", "x86_64-linux-musl-gcc"],
  },
  {
    platform: "linux",
    arch: "arm64",
    zig: "zig cc -target aarch64-linux-musl",
    crossCompilers: ["aarch64-linux-gnu-gcc", "aarch64-linux-musl-gcc"],
  },
  { platform: "darwin", arch: "x64", zig: "zig cc -target x86_64-macos.11.0", crossCompilers: ["o64-clang"] },
  { platform: "darwin", arch: "arm64", zig: "zig cc -target aarch64-macos.11.0", crossCompilers: ["oa64-clang"] },
  {
    platform: "win32",
    arch: "x64",
    zig: "zig cc -target x86_64-windows-gnu",
    crossCompilers: ["x86_64-w64-mingw32-gcc"],
  },
  {
    platform: "win32",
    arch: "arm64",
    zig: "zig cc -target aarch64-windows-gnu",
    crossCompilers: ["aarch64-w64-mingw32-clang"],
  },
];

/** This machine, which need not be in the table. */
export const HOST: Target = { platform: process.platform, arch: process.arch, crossCompilers: [] };

/**
 * The flags to link with, best first. Static linking saves the dynamic loader's start-up, a large part of the
 * launcher's whole time, and makes one file fit every C library.
 */
const LINKINGS: Partial<Record<NodeJS.Platform, readonly (readonly string[])[]>> = {
  linux: [["-static", "-s"], []],
  darwin: [["-s"], []],
  win32: [["-static", "-s"]],
};

export function linkingsOf({ platform }: Target): readonly (readonly string[])[] {
  return LINKINGS[platform] ?? [[]];
}

export function nameOf({ platform, arch }: Target): string {
  return `${platform}-${arch}`;
}

export function programSuffixOf({ platform }: Target): string {
  return platform === "win32" ? ".exe" : "";
}
