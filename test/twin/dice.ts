import { Random } from "../../scripts/soak/random.ts";

/** The choices of one run. They depend on the seed and the run's number alone. */
export class Dice extends Random {
  chance(probability) {
    return this.fraction() < probability;
  }

  oneOf(...items) {
    return this.pick(items);
  }

  /** One of `options` with a space before it, or half of the time nothing. */
  maybe(...options) {
    return this.chance(0.5) ? ` ${this.pick(options)}` : "";
  }

  /** An item of the first list that is not empty. */
  fromFirst(...lists) {
    return this.pick(lists.find((list) => list.length > 0) ?? ["missing"]);
  }

  /** Calls one of `[weight, make]`. A weight may be `false`. */
  weighted(choices) {
    let left = this.fraction() * choices.reduce((sum, [weight]) => sum + Number(weight), 0);
    return choices.find(([weight]) => (left -= Number(weight)) < 0)[1]();
  }
}
