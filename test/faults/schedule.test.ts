import { expect, it } from "vitest";
import { scheduleFaults } from "../../src/faults/schedule.js";

const MEMBERSHIP = { servers: { count: 3 }, clients: { count: 1 } };

it("expands `all` and `for` into steps in time order", () => {
  const { steps, problems } = scheduleFaults(
    [
      { at: "5s", restart: "all" },
      { at: "1s", crash: "server-2" },
      { at: "2s", crash: "all", for: "1s" },
      { at: "4s", crash: "client-1" },
    ],
    MEMBERSHIP,
  );
  expect(problems).toEqual([]);
  expect(steps.map(({ atMs, verb, actor }) => `${atMs} ${verb} ${actor}`)).toEqual([
    "1000 crash 1",
    "2000 crash 0",
    "2000 crash 2",
    "3000 restart 0",
    "3000 restart 2",
    "4000 crash 3",
    "5000 restart 1",
    "5000 restart 3",
  ]);
});

it.each([
  [[{ crash: "server-4" }], /there is no "server-4"/],
  [[{ crash: "server-0" }], /there is no/],
  [[{ restart: "server-1" }], /server-1 is not down/],
  [[{ crash: "client-1" }, { crash: "client-1" }], /client-1 is already down/],
  [[{}], /exactly one of/],
  [[{ crash: "server-1", restart: "server-1" }], /exactly one of/],
  [[{ restart: "all", for: "1s" }], /nothing to undo/],
])("refuses %j", (faults, message) => {
  const timed = faults.map((fault) => ({ at: "1s", ...fault }));
  expect(scheduleFaults(timed, MEMBERSHIP).problems).toMatchObject([{ message: expect.stringMatching(message) }]);
});
