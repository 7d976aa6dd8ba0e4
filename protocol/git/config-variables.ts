/** These choose which files Git reads. The daemon reads none at a client's word, so both must agree on them. */
export const CONFIG_VARIABLES: readonly string[] = [
  "HOME",
  "XDG_CONFIG_HOME",
  "GIT_CONFIG_GLOBAL",
  "GIT_CONFIG_SYSTEM",
  "GIT_CONFIG_NOSYSTEM",
  "GIT_ATTR_NOSYSTEM",
];
