import fs from "node:fs";
import { toNamespacedPath } from "node:path";
import { type Bytes, fsPath, toBuffer, toText } from "../bytes.ts";
import { loadKoffi } from "../koffi.ts";
import { realPath } from "./repository.ts";

export interface FileSystem {
  readonly type: string;
  /** Files there may change without this machine's kernel knowing. True of every type not known to send events. */
  readonly remote: boolean;
  /** Git's narrower verdict, by which it looks for its daemon's socket outside the git directory. */
  readonly remoteToGit: boolean;
}

/** By the `f_type` of Linux's statfs(2). */
const LOCAL_TYPES = new Map([
  [0xef53, "ext4"],
  [0x58465342, "xfs"],
  [0x9123683e, "btrfs"],
  [0x2fc12fc1, "zfs"],
  [0xf2f52010, "f2fs"],
  [0xca451a4e, "bcachefs"],
  [0x01021994, "tmpfs"],
  [0x794c7630, "overlay"],
  [0x4d44, "vfat"],
  [0x2011bab0, "exfat"],
  [0x858458f6, "ramfs"],
  [0x7366746e, "ntfs3"],
  [0x3153464a, "jfs"],
  [0x52654973, "reiserfs"],
  [0x3434, "nilfs"],
  [0x482b, "hfsplus"],
  [0x24051905, "ubifs"],
  [0xf15f, "ecryptfs"],
  [0x73717368, "squashfs"],
  [0xe0f5e1e2, "erofs"],
]);

/** The types that Git takes for remote. virtiofs is FUSE. */
const GITS_REMOTE_TYPES = new Map([
  [0x6969, "nfs"],
  [0x517b, "smb"],
  [0xfe534d42, "smb2"],
  [0xff534d42, "cifs"],
  [0x65735546, "fuse"],
  [0x5346414f, "afs"],
  [0x73757245, "coda"],
]);

/** Only for their names: cluster file systems, and folders that a virtual machine shares with its host. */
const OTHER_REMOTE_TYPES = new Map([
  [0x01021997, "9p"],
  [0x6b414653, "afs"],
  [0x6a656a63, "fakeowner"],
  [0x00c36400, "ceph"],
  [0x0bd00bd0, "lustre"],
  [0x47504653, "gpfs"],
  [0x19830326, "beegfs"],
  [0x01161970, "gfs2"],
  [0x7461636f, "ocfs2"],
  [0x786f4256, "vboxsf"],
  [0xbacbacbc, "vmhgfs"],
  [0x7c7c6673, "prl_fs"],
]);

/** The file system that holds `path`, which must exist. */
export function describeFileSystem(path: Bytes): FileSystem {
  if (process.platform === "win32") return describeWindowsPath(realPath(path));
  if (process.platform === "darwin") return describeDarwinVolume(path);
  // A 32-bit kernel extends the sign of the number.
  return describeLinuxType(Number(BigInt.asUintN(32, fs.statfsSync(fsPath(path), { bigint: true }).type)));
}

export function describeLinuxType(magic: number): FileSystem {
  const name = LOCAL_TYPES.get(magic) ?? GITS_REMOTE_TYPES.get(magic) ?? OTHER_REMOTE_TYPES.get(magic);
  return {
    type: name ?? `0x${magic.toString(16)}`,
    remote: !LOCAL_TYPES.has(magic),
    remoteToGit: GITS_REMOTE_TYPES.has(magic),
  };
}

/** The real path of a file on a mapped drive is its UNC path, so one test covers both. Git's pipe never moves. */
function describeWindowsPath(real: Bytes): FileSystem {
  const isWsl = /^\/\/wsl(\$|\.localhost)\//i.test(real);
  const type = isWsl ? "9p" : real.startsWith("//") ? "network share" : windowsVolumeType(real);
  return { type, remote: !/^(NTFS|ReFS|FAT|FAT32|exFAT)$/.test(type), remoteToGit: false };
}

function windowsVolumeType(real: Bytes): string {
  const kernel32 = loadKoffi().load("kernel32.dll");
  const findRoot = kernel32.func("int __stdcall GetVolumePathNameW(str16, void *, uint32_t)");
  const describe = kernel32.func(
    "int __stdcall GetVolumeInformationW(void *, void *, uint32_t, void *, void *, void *, void *, uint32_t)",
  );
  const file = toNamespacedPath(toText(real));
  const [root, name] = [Buffer.alloc(2 * file.length + 4), Buffer.alloc(128)];
  const isKnown =
    findRoot(file, root, root.length / 2) && describe(root, null, 0, null, null, null, name, name.length / 2);
  return isKnown ? name.toString("utf16le").split("\0")[0]! : "unknown";
}

/** The layout of `struct statfs` with 64-bit inodes, from macOS's <sys/mount.h>. */
const DARWIN_STATFS = { bytes: 2168, flagsAt: 64, typeNameAt: 72, typeNameBytes: 16 };
const MNT_LOCAL = 0x1000;

/** Node's `statfs` has neither the flags nor the name, and macOS numbers its types in the order they load. */
function describeDarwinVolume(path: Bytes): FileSystem {
  const symbol = process.arch === "x64" ? "statfs$INODE64" : "statfs";
  const statfs = loadKoffi().load("/usr/lib/libSystem.B.dylib").func(symbol, "int", ["void *", "void *"]);
  const volume = Buffer.alloc(DARWIN_STATFS.bytes);
  if (statfs(toBuffer(`${path}\0`), volume) !== 0) return { type: "unknown", remote: true, remoteToGit: false };
  const { flagsAt, typeNameAt, typeNameBytes } = DARWIN_STATFS;
  const [type = ""] = volume.toString("latin1", typeNameAt, typeNameAt + typeNameBytes).split("\0");
  const remoteToGit = (volume.readUInt32LE(flagsAt) & MNT_LOCAL) === 0;
  // A FUSE or shared volume may call itself local.
  return { type, remote: remoteToGit || !/^(apfs|hfs|msdos|exfat)$/.test(type), remoteToGit };
}
