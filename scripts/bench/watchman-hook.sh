#!/bin/sh
# Git's fsmonitor hook, protocol 2, for Watchman. It starts no interpreter, to be as quick as a script can be.
# BENCH_WATCHMAN_ROOT is the work tree as a JSON string.
case $2 in
c:*[!0-9:]*) since=c:0:0 ;;
c:*) since=$2 ;;
*) since=c:0:0 ;;
esac

# Watchman prints one key or file a line. A fresh instance, or a name with an escape in it, means "everything".
watchman --sockname="$BENCH_WATCHMAN_SOCKET" --no-spawn --no-local -j <<END |
["query", $BENCH_WATCHMAN_ROOT, {"since": "$since", "fields": ["name"], "empty_on_fresh_instance": true,
  "expression": ["not", ["anyof", ["dirname", ".git"], ["name", ".git", "wholename"]]]}]
END
  awk -F '"' '
    listing && /^ *\]/ { listing = 0 }
    listing { if (index($0, "\\")) everything = 1; files[++count] = $2; next }
    $2 == "files" && !/\]/ { listing = 1 }
    $2 == "clock" { clock = $4 }
    $2 == "is_fresh_instance" && /true/ { everything = 1 }
    END {
      if (clock == "") exit 1
      printf "%s%c", clock, 0
      if (everything) printf "/%c", 0
      else for (at = 1; at <= count; at++) printf "%s%c", files[at], 0
    }'
