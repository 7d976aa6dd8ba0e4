import { loadKoffi } from "../../protocol/koffi.ts";
import { INVALID_HANDLE, windowsFunction } from "./kernel32.ts";

const READ_CONTROL_WRITE_DAC = 0x60000;
const OPEN_EXISTING = 3;
const DACL_SECURITY_INFORMATION = 0x4;
const SDDL_REVISION = 1;
const WIN_NETWORK_SID = 9;
/** In the security descriptor definition language: deny all access to network logons. */
const DENY_NETWORK = "(D;;FA;;;NU)";

function securityFunction(name: string, parameters: string): (...args: unknown[]) => number {
  return loadKoffi().load("advapi32.dll").func(`int __stdcall ${name}(${parameters})`);
}

/** As under OpenSSH. Such a daemon would lock itself out. */
function mayBeNetworkLogon(): boolean {
  const [sid, isMember] = [Buffer.alloc(68), new Int32Array(1)];
  const makeSid = securityFunction("CreateWellKnownSid", "int, void *, void *, void *");
  const check = securityFunction("CheckTokenMembership", "void *, void *, void *");
  const isKnown = makeSid(WIN_NETWORK_SID, null, sid, Uint32Array.of(sid.length)) && check(null, sid, isMember);
  return !isKnown || isMember[0] !== 0;
}

function withPipe<Result>(pipe: string, use: (handle: number) => Result): Result | undefined {
  const open = windowsFunction(
    "CreateFileW",
    "intptr_t",
    "str16, uint32_t, uint32_t, void *, uint32_t, uint32_t, void *",
  );
  const handle = open(pipe, READ_CONTROL_WRITE_DAC, 0, null, OPEN_EXISTING, 0, null);
  if (handle === INVALID_HANDLE) return undefined;
  try {
    return use(handle);
  } finally {
    windowsFunction("CloseHandle", "int", "intptr_t")(handle);
  }
}

/** Calls a function that allocates its result, and frees that after `use`. */
function withAllocated<Result>(call: (out: unknown[]) => number, use: (address: bigint) => Result): Result | undefined {
  const out: [bigint | null] = [null];
  if (!call(out) || out[0] === null) return undefined;
  try {
    return use(out[0]);
  } finally {
    windowsFunction("LocalFree", "intptr_t", "uintptr_t")(Number(out[0]));
  }
}

function readAccessList(handle: number): string | undefined {
  const read = securityFunction("GetKernelObjectSecurity", "intptr_t, uint32_t, void *, uint32_t, void *");
  const spell = securityFunction(
    "ConvertSecurityDescriptorToStringSecurityDescriptorW",
    "void *, uint32_t, uint32_t, _Out_ void **, void *",
  );
  const descriptor = Buffer.alloc(4096);
  if (!read(handle, DACL_SECURITY_INFORMATION, descriptor, descriptor.length, new Uint32Array(1))) return undefined;
  return withAllocated(
    (out) => spell(descriptor, SDDL_REVISION, DACL_SECURITY_INFORMATION, out, null),
    (text) => loadKoffi().decode.string16(text),
  );
}

/** Who may use a named pipe, in the security descriptor definition language. */
export function accessListOf(pipe: string): string | undefined {
  return withPipe(pipe, readAccessList);
}

/**
 * Node's named pipes accept clients from other machines, which Git's refuse. Node has no option for that, so this
 * denies network logons in the pipe's access list. Where it cannot, Windows still lets only the owner and
 * administrators send a request.
 */
export function refuseRemoteClients(pipe: string): void {
  if (process.platform !== "win32" || mayBeNetworkLogon()) return;
  const write = securityFunction("SetKernelObjectSecurity", "intptr_t, uint32_t, void *");
  const parse = securityFunction(
    "ConvertStringSecurityDescriptorToSecurityDescriptorW",
    "str16, uint32_t, _Out_ void **, void *",
  );
  withPipe(pipe, (handle) => {
    // Wine gives a pipe no list at all.
    const entries = /\(.*/s.exec(readAccessList(handle) ?? "")?.[0];
    if (entries === undefined) return;
    withAllocated(
      (out) => parse(`D:${DENY_NETWORK}${entries}`, SDDL_REVISION, out, null),
      (descriptor) => write(handle, DACL_SECURITY_INFORMATION, descriptor),
    );
  });
}
