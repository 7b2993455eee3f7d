import { expect, it } from "vitest";
import { Random } from "../../src/model/actor/random.js";
import { labelMarks } from "../../src/report/charts/mark-labels.js";

const ROOM = { left: 0, right: 400, widthOf: (text) => 6 * text.length };

it("every mark is named, and no label covers another or a line that rises past it", () => {
  const random = new Random(1, "marks");
  const kinds = new Set();
  for (let trial = 0; trial < 200; trial++) {
    const marks = Array.from({ length: 1 + random.below(8) }, (_, n) => ({
      x: random.below(400),
      verb: "crash",
      target: `s-${n}`,
    }));
    const { labels, key } = labelMarks(marks, ROOM);
    const said = (key.length > 0 ? key : labels).map(({ text }) => text).join();
    expect(marks.filter(({ target }) => !said.includes(target))).toEqual([]);
    kinds.add(key.length > 0 ? "numbers" : "words");
    const boxes = labels.map((label) => {
      const width = ROOM.widthOf(label.text);
      const from = label.textX - width * { start: 0, middle: 0.5, end: 1 }[label.anchor];
      return { ...label, from, to: from + width };
    });
    const clashes = (one, other) =>
      one.row === other.row
        ? one.from < other.to && other.from < one.to
        : other.row > one.row && other.x > one.from && other.x < one.to;
    expect(boxes.filter((one) => boxes.some((other) => other !== one && clashes(one, other)))).toEqual([]);
  }
  expect(kinds.size).toBe(2);
});

it("hundreds of marks are counted by verb", () => {
  const marks = Array.from({ length: 300 }, (_, n) => ({
    x: n / 30,
    verb: n % 3 ? "crash" : "restart",
    target: `s-${n}`,
  }));
  expect(labelMarks(marks, ROOM).key).toMatchObject([{ number: "1", text: "restart ×100, crash ×200" }]);
});
