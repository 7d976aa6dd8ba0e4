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

  /** One of `choices`, each a list that starts with its weight. A weight may be `false`. */
  choose(choices) {
    let left = this.fraction() * choices.reduce((sum, [weight]) => sum + Number(weight), 0);
    return choices.find(([weight]) => (left -= Number(weight)) < 0);
  }

  /** Calls one of `[weight, make]`. */
  weighted(choices) {
    return this.choose(choices)[1]();
  }

  /** One of the items for which `score` is highest. */
  best(items, score) {
    const scores = items.map(score);
    const highest = Math.max(...scores);
    return this.pick(items.filter((_, at) => scores[at] === highest));
  }
}
