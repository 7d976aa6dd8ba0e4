/** Synchronous work needs a blob that is not in memory yet. */
export class BlobNeeded extends Error {
  readonly code = "blob-needed";
  readonly load: () => Promise<void>;

  constructor(load: () => Promise<void>) {
    super("a rule file is only in the index");
    this.load = load;
  }
}

/** Runs `work`, and again after loading each blob that it turns out to need. */
export async function withBlobs<T>(work: () => T | Promise<T>): Promise<T> {
  for (;;) {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof BlobNeeded)) throw error;
      await error.load();
    }
  }
}
