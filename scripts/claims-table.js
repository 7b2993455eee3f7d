// node scripts/claims-table.js FOLDER ...: prints the claims of one study as Markdown, with a column for each folder.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describeTest, formatMeasured, tally } from "../dist/report/comparison-text.js";

const studies = process.argv.slice(2).map((folder) => JSON.parse(readFileSync(join(folder, "study.json"), "utf8")));
const row = (cells) => console.log(`| ${cells.join(" | ")} |`);

function findingOn(claim) {
  const settings = claim.parts.length > 1 ? ` Of ${claim.parts.length} settings, ${tally(claim.parts)}.` : "";
  return `**${claim.verdict}**: ${formatMeasured(claim)}.${settings}`;
}

row(["Claim", "Test", ...studies.map(({ size }) => (size === "full" ? "`--full`" : "Default"))]);
row(["---", "---", ...studies.map(() => "---")]);
for (const [index, claim] of studies[0].claims.entries()) {
  const test = describeTest(claim).replace(claim.that, `\`${claim.that}\``).replaceAll("feedback.", "");
  row([`${claim.says} (${claim.source})`, test, ...studies.map(({ claims }) => findingOn(claims[index]))]);
}
