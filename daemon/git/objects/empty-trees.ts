/** By the length of an id in bytes. Git knows this tree in every repository. */
export const EMPTY_TREES: Record<number, string> = {
  20: "4b825dc642cb6eb9a060e54bf8d69288fbee4904",
  32: "6ef19b41225c5369f1c104d45d8d85efa9b057b53b14b4b9b939dd74decc5321",
};
