/** For what went wrong without stopping the command. */
export function warn(message: string): void {
  process.stderr.write(`warning: ${message}\n`);
}
