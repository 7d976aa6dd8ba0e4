/** Makes a status of 600 kB, more than a socket or a pipe buffers, and returns it. */
export function writeLongStatus(repository) {
  const directory = `${"x".repeat(200)}/${"y".repeat(200)}`;
  const files = Array.from({ length: 1000 }, (_, at) => `${directory}/${String(at).padStart(200, "0")}`);
  for (const file of files) repository.write(file, "");
  return files.map((file) => `?? ${file}\n`).join("");
}
