import { waitFor } from "../../support/wait.ts";
import { ask, askStreamed, newModel, turnsOf } from "./asking.ts";
import { replicas } from "./world.ts";

test("when a replica dies its answers fail, and the other goes on with their conversations", async () => {
  const { api, provider } = await newModel("failures");
  const earlier = [
    await ask(api, "Is 10.1.2.3 up?"),
    await ask(api, "Is 10.1.2.3 up?"),
    await ask(api, "Is 10.1.2.3 up?"),
  ];
  const masked = provider.last.question;
  const release = Promise.withResolvers<void>();
  provider.script = () => ({ text: "So far, and then ", hold: release.promise });
  // Calls go to the replicas in turn.
  const streams = [];
  for (const { conversation_id } of earlier)
    streams.push(await askStreamed(api, "And now?", conversation_id));
  for (const stream of streams) await stream.shows("So far");

  await replicas[0]!.stop("SIGKILL");
  const lost = await Promise.race(streams.map(async (stream) => ({ ...stream, last: await stream.ended })));
  expect(lost.last).toEqual({
    name: "error",
    data: { code: "unavailable", error: "the assistant node stopped answering; ask again" },
  });
  release.resolve();
  expect((await Promise.all(streams.map(({ ended }) => ended))).map(({ name }) => name)).toContain("done");

  await waitFor("its hold to lapse", async () => (await turnsOf(api, lost.id))[1].status === "failed");
  provider.next(masked);
  expect((await ask(api, "What did I ask?", lost.id)).answer).toBe("Is 10.1.2.3 up?");
});
