import { type Koffi, loadKoffi } from "../../protocol/koffi.ts";

let kernel32: Koffi.LibraryHandle | undefined;

/** Handles are `intptr_t`, so that they are plain numbers. Buffers are passed as pointers, without a copy. */
type Argument = number | string | Buffer | null;

export interface WindowsFunction {
  (...args: Argument[]): number;
  /** Makes the call on one of Node's pool of threads. */
  async(...args: [...Argument[], () => void]): void;
}

export const INVALID_HANDLE = -1;

/** A function of Windows' kernel32.dll. */
export function windowsFunction(name: string, result: string, parameters: string): WindowsFunction {
  kernel32 ??= loadKoffi().load("kernel32.dll");
  return kernel32.func(`${result} __stdcall ${name}(${parameters})`) as WindowsFunction;
}
