// A client starts this in the background once it has asked for a daemon; see connection/start-requests.ts.
import fs from "node:fs";
import { endpointOf } from "../protocol/place/endpoint.ts";
import { findRepository } from "../protocol/place/repository.ts";
import { STARTING_STALE_SECONDS } from "./connection/limits.ts";
import {
  admittingFile,
  adoptEnvironment,
  claimAdmitting,
  markTaken,
  nextRequest,
  type StartRequest,
} from "./connection/start-requests.ts";
import { admit } from "./setup/global/admission.ts";

async function take(starting: string, request: StartRequest): Promise<void> {
  adoptEnvironment(request);
  const location = findRepository(request.worktree);
  // The work tree may have gone since, and left a directory of another repository.
  if (endpointOf(location.gitDir).starting === starting) await admit(location, request);
}

async function takeRequests(): Promise<void> {
  do {
    for (let next = nextRequest(); next; next = nextRequest()) {
      markTaken(next[0]);
      // Nobody reads an error here. Git goes on answering, and `tgit doctor` finds the cause again.
      await take(...next).catch(() => {});
    }
    fs.rmSync(admittingFile(), { force: true });
    // A client that came just before the removal has started no process for its request.
  } while (nextRequest() && claimAdmitting());
}

const keepClaimFresh = (): void => fs.utimes(admittingFile(), new Date(), new Date(), () => {});
setInterval(keepClaimFresh, (STARTING_STALE_SECONDS * 1000) / 4).unref();
void takeRequests();
