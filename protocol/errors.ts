export type ErrorCode =
  | "NOT_A_REPOSITORY"
  | "BARE_REPOSITORY"
  | "NOT_RUNNING"
  | "ALREADY_RUNNING"
  | "START_FAILED"
  | "TIMEOUT"
  | "PROTOCOL"
  | "UNSAFE_ENDPOINT"
  | "UNSUPPORTED"
  | "GIT_FAILED"
  | "USAGE";

/** A failure with a stable `code`. The message says what failed, on which path, and what to do next. */
export class TgitError extends Error {
  override readonly name = "TgitError";
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** As Node's own errors for system calls. `code` is the name of an errno. */
export function systemError(code: string, message = code): Error {
  return Object.assign(new Error(message), { code });
}

/** The `code` of a system error or a `TgitError`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
