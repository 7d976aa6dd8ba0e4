// The patches in a mailbox as `format-patch` writes it. Mail that Git would first have to decode is handed off.
import type { Bytes } from "../../protocol/bytes.ts";
import { HandOff } from "../hand-off.ts";

const SEPARATOR = /^From [\da-f]{40,64} Mon Sep 17 00:00:00 2001\n/m;
const PLAIN_HEADER =
  /^((From|Date|Subject|To|Cc|Message-I[dD]|In-Reply-To|References|MIME-Version): .*(\n[ \t].*)*|Content-Type: text\/plain; charset=[\w-]+|Content-Transfer-Encoding: [78]bit)\n/gm;
/** Git ends the message at the first line that starts so. */
const MAY_END_MESSAGE = /^(---|diff -|Index: )/m;

export function patchesIn(mailbox: Bytes): Bytes[] {
  const [before, ...mails] = mailbox.split(SEPARATOR);
  if (before !== "" || mails.length === 0 || mailbox.includes("\r")) throw irregular();
  return mails.map((mail) => {
    const headers = mail.slice(0, mail.indexOf("\n\n") + 1);
    const body = mail.slice(headers.length);
    const patch = body.slice(body.search(MAY_END_MESSAGE));
    // Git may take any such line for the start of another mail.
    if (headers === "" || headers.replace(PLAIN_HEADER, "") !== "" || /^From /m.test(body)) throw irregular();
    if (!/^(---\n|diff --git )/.test(patch)) throw irregular();
    return patch;
  });
}

function irregular(): HandOff {
  return new HandOff("content", "the mail is not as format-patch writes it");
}
