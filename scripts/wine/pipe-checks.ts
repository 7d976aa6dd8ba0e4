import assert from "node:assert/strict";
import { describe, it, type TestContext } from "node:test";
import { roundTrip } from "../../client/connection/round-trip.ts";
import { Endpoints } from "../../daemon/server/endpoints.ts";
import { fromText } from "../../protocol/bytes.ts";
import { endpointOf, gitSocketIn } from "../../protocol/place/endpoint.ts";
import { WorkTree } from "./work-tree.ts";

const PATIENCE = { timeoutMs: 30_000 };

/** The daemon's endpoints, each answering with its name and the request. */
function echoingEndpoints(t: TestContext, tree: WorkTree): Endpoints {
  const echo = (name: string) => async (request: Buffer) => Buffer.concat([Buffer.from(name), request]);
  const endpoints = new Endpoints(tree.location);
  endpoints.serve({ own: echo("own:"), git: echo("git:") });
  t.after(() => endpoints.release());
  return endpoints;
}

void describe("named pipes", () => {
  void it("tgit's pipe carries 20 requests at once, each of several packets", async (t) => {
    const tree = new WorkTree();
    await echoingEndpoints(t, tree).claim();
    const pipe = fromText(endpointOf(tree.location.gitDir).socket);
    const requests = Array.from({ length: 20 }, (_, index) => `${index}`.repeat(100_000));
    const replies = await Promise.all(requests.map((request) => roundTrip(pipe, Buffer.from(request), PATIENCE)));
    assert.ok(replies.every((reply, index) => reply.toString() === `own:${requests[index]}`));
  });

  void it("the pipe lets only one daemon claim a work tree", async (t) => {
    const tree = new WorkTree();
    await echoingEndpoints(t, tree).claim();
    await assert.rejects(echoingEndpoints(t, tree).claim(), { code: "ALREADY_RUNNING" });
  });

  void it("Git's pipe is named after the git directory, with _ for the drive's colon", async (t) => {
    const tree = new WorkTree({ name: "d\u00e9p\u00f4t" });
    await echoingEndpoints(t, tree).listenForGit(undefined);
    const pipe = fromText(`\\\\.\\pipe\\T_${tree.file(".git").slice("T:".length)}\\fsmonitor--daemon.ipc`);
    assert.equal(gitSocketIn(tree.location.gitDir), pipe);
    assert.equal((await roundTrip(pipe, Buffer.from("token"), PATIENCE)).toString(), "git:token");
  });
});
