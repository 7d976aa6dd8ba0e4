import type { Bytes } from "../../protocol/bytes.ts";
import { resolveFrom } from "../../protocol/place/repository.ts";
import { HandOff } from "../hand-off.ts";
import { readBytes } from "../system/disk.ts";
import { Recent } from "../system/recent.ts";
import { Derived } from "./derived.ts";
import type { RepositoryFiles } from "./repository-files.ts";
import { OWN_WORK } from "./installed-git.ts";

/** With more, checking that each is still unique costs what a run of Git does. */
const MAX_OBJECTS = 200;
const MAX_KEPT_LISTS = 4;
const MAX_STORES = 8;

type ShortIds = ReadonlyMap<string, string>;

/** Short object ids. Git chooses them, and they are kept until an object comes or goes that could alter one. */
export class Abbreviations {
  readonly #files: RepositoryFiles;
  readonly #lists = new Recent<Derived<ShortIds>>(MAX_KEPT_LISTS);

  constructor(files: RepositoryFiles) {
    this.#files = files;
  }

  /** `setting` is the value for `core.abbrev`. */
  of(objects: Iterable<string>, setting: Bytes): Promise<ShortIds> {
    const oids = [...new Set(objects)];
    if (oids.length > MAX_OBJECTS) throw new HandOff("git-is-faster", "there are many ids to abbreviate");
    const key = [setting, ...oids].join();
    const derive = async (): Promise<{ value: ShortIds; sources: Bytes[] }> => ({
      value: await this.#ask(oids, setting),
      sources: this.#sources(oids),
    });
    return (this.#lists.get(key) ?? this.#lists.set(key, new Derived(derive, () => this.#sources(oids)))).get();
  }

  /** `--short` takes one revision, but prints both ends of any number of ranges before it. */
  async #ask(oids: readonly string[], setting: Bytes): Promise<ShortIds> {
    const { git, location } = this.#files;
    const args = ["-c", `core.abbrev=${setting}`, "rev-parse", "--short", ...oids.map((oid) => `${oid}..${oid}`)];
    const lines = (await git.output(location, [...args, oids[0]!], OWN_WORK)).split("\n");
    const shortIds = new Map(oids.map((oid, at) => [oid, lines[2 * at] ?? ""]));
    for (const [oid, short] of shortIds)
      if (short === "" || !oid.startsWith(short)) throw new HandOff("config", "Git's short ids are not understood");
    return shortIds;
  }

  /** The packs decide the least length, and an id's neighbours are in them or in the folder of its first byte. */
  #sources(oids: readonly string[]): Bytes[] {
    const stores = new Set([`${this.#files.location.commonDir}/objects`]);
    for (const store of stores) {
      for (const line of readBytes(`${store}/info/alternates`)?.match(/^[^#\n].*/gm) ?? []) {
        if (line.startsWith('"') || stores.size === MAX_STORES)
          throw new HandOff("config", "the alternates are not understood");
        stores.add(resolveFrom(store, line));
      }
    }
    const names = ["info/alternates", "pack", ...new Set(oids.map((oid) => oid.slice(0, 2)))];
    return [...stores].flatMap((store) => names.map((name) => `${store}/${name}`));
  }
}
