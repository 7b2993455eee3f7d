import type { RunState, Settings } from "../api.js";
import { byId, list, say } from "./dom.js";

const FIELDS = ["peers", "factor", "delay", "loss", "for"] as const;
const FIELDS_OF_VERB: Readonly<Record<string, ReadonlyArray<(typeof FIELDS)[number]>>> = {
  crash: ["for"],
  restart: [],
  pause: ["for"],
  resume: [],
  slow: ["factor", "for"],
  degrade: ["peers", "delay", "loss", "for"],
  reject: ["for"],
  restore: [],
  partition: ["peers", "for"],
  heal: [],
  stepDown: [],
  switchReads: [],
  dropCache: [],
};

const input = (id: string): HTMLInputElement => byId(id);
const option = (name: string): HTMLOptionElement => new Option(name, name);

/** The run checks every value, and its words are what the user sees. */
function numberOrText(text: string): number | string {
  return Number.isFinite(Number(text)) && text !== "" ? Number(text) : text;
}

function namesIn(text: string): string | string[] {
  return text.includes(",") ? text.split(",").map((name) => name.trim()) : text;
}

function faultInForm(): object {
  const verb = input("verb").value;
  const fields = (FIELDS_OF_VERB[verb] ?? []).flatMap((field) => {
    const text = input(field).value.trim();
    return text === "" ? [] : [[field, field === "peers" ? namesIn(text) : numberOrText(text)]];
  });
  return { [verb]: namesIn(input("target").value.trim()), ...Object.fromEntries(fields) };
}

function showFieldsOfVerb(): void {
  const wanted = FIELDS_OF_VERB[input("verb").value] ?? [];
  for (const field of FIELDS) (input(field).parentElement as HTMLElement).hidden = !wanted.includes(field);
}

/** The forms beside the charts. */
export class Controls {
  private shown: Settings | undefined;

  constructor(inject: (fault: object) => void) {
    const onSubmit = (id: string, faultOf: () => object): void =>
      byId(id).addEventListener("submit", (event) => {
        event.preventDefault();
        inject(faultOf());
      });
    onSubmit("fault", faultInForm);
    onSubmit("set-load", () => ({ setLoad: numberOrText(input("load").value.trim()) }));
    onSubmit("set-policy", () => ({ setPolicy: input("policy").value }));
    byId("hints").addEventListener("click", () =>
      inject({ setHints: this.shown?.hasHints ? "none" : { targets: "all" } }),
    );
    list(byId("verb"), Object.keys(FIELDS_OF_VERB), option);
    byId("verb").addEventListener("change", showFieldsOfVerb);
    showFieldsOfVerb();
  }

  aimAt(name: string): void {
    input("target").value = name;
    input("verb").focus();
  }

  /** A field is written only when its setting changes, so that what is being typed stays. */
  show({ settings, servers, clients, counts }: RunState): void {
    const { load, policy, policies, hasHints } = settings;
    const actors = [...servers, ...clients];
    const regions = new Set(actors.flatMap(({ region }) => region ?? []));
    const names = [...(counts.shards > 0 ? ["primary"] : []), "random", "all", ...regions];
    list(byId("names"), [...names, ...actors.map(({ name }) => name)], option);
    list(byId("policy"), [...new Set([...policies, policy])], option);
    if (this.shown === undefined) input("target").value = names[0] as string;
    if (load !== this.shown?.load) input("load").value = load;
    if (policy !== this.shown?.policy) input("policy").value = policy;
    byId("hints").ariaChecked = String(hasHints);
    say(byId("hints"), `Read hints: ${hasHints ? "on" : "off"}`);
    this.shown = settings;
  }

  enable(isEnabled: boolean): void {
    byId<HTMLFieldSetElement>("controls").disabled = !isEnabled;
    byId<HTMLButtonElement>("stop").disabled = !isEnabled;
  }
}
