import fs from "node:fs";
import { expect, test } from "vitest";
import { fromText } from "../../../protocol/bytes.ts";
import { describeFileSystem, describeLinuxType } from "../../../protocol/place/file-system.ts";
import { Sandbox } from "../../support/sandbox.ts";
import { fuseSandbox } from "../../support/fuse-sandbox.ts";

test("the temporary directory is local", () => {
  const { type, remote } = describeFileSystem(fromText(new Sandbox().root));
  expect(remote).toBe(false);
  expect(type).toMatch({ darwin: /^(apfs|hfs)$/, win32: /^(NTFS|ReFS)$/ }[process.platform] ?? /^\w+$/);
});

test("a FUSE mount is remote, also under a name that is not UTF-8", async (context) => {
  const { holder, root } = await fuseSandbox(context);
  const mounted = `/proc/${holder.pid}/root${root}/mounted`;
  fs.mkdirSync(Buffer.from(`${mounted}/\xff`, "latin1"));
  expect(describeFileSystem(`${mounted}/\xff`)).toEqual({ type: "fuse", remote: true, remoteToGit: true });
});

test.runIf(process.platform === "linux")("a type that is not known to send events is not trusted", () => {
  expect(describeFileSystem("/proc")).toEqual({ type: "0x9fa0", remote: true, remoteToGit: false });
});

test.each([
  ["fakeowner", 0x6a656a63, false],
  ["9p", 0x01021997, false],
  ["ceph", 0x00c36400, false],
  ["nfs", 0x6969, true],
])("%s is not trusted, and Git's socket moves only if Git says so", (type, magic, remoteToGit) => {
  expect(describeLinuxType(magic)).toEqual({ type, remote: true, remoteToGit });
});

test.skipIf(process.platform === "darwin")("a missing path is an error that names it", () => {
  expect(() => describeFileSystem(fromText(`${new Sandbox().root}/missing`))).toThrow("missing");
});
