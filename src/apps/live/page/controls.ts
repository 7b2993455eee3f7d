import type { InForce, OptionInfo, RunState, Settings, TypedFault } from "../api.js";
import { byId, element, setChildren, setText } from "./dom.js";
import { toLabel } from "./format.js";
import { verbs } from "./verbs.js";

/** The form starts with a verb that every cluster takes. */
const FIRST_VERB = "crash";
const PLACEHOLDERS: Partial<Record<OptionInfo["type"], string>> = {
  duration: "such as 500ms",
  names: "default",
  text: "default",
  number: "default",
};

const input = (id: string): HTMLInputElement => byId(id);
const shardField = (): HTMLInputElement | null => document.querySelector("#option-shard");
const option = (name: string): HTMLOptionElement => new Option(name, name);

/** Text that is not a number is sent as it is, so that the user sees the error message of the run. */
function numberOrText(text: string): number | string {
  return Number.isFinite(Number(text)) && text !== "" ? Number(text) : text;
}

function buildField({ name, description, type, choices }: OptionInfo): HTMLElement {
  const field =
    type === "enum"
      ? element("select", "", new Option("default", ""), ...choices.map(option))
      : Object.assign(element("input", ""), { type: type === "boolean" ? "checkbox" : "text", autocomplete: "off" });
  field.id = `option-${name}`;
  field.setAttribute("placeholder", PLACEHOLDERS[type] ?? "");
  if (type === "names") field.setAttribute("list", "names");
  return Object.assign(element("label", "", toLabel(name), field), { title: description.replaceAll("`", "") });
}

/** A cluster with one shard, or none, has no use for the option that chooses one. */
function optionsShown(shardCount: number): OptionInfo[] {
  return (verbs.get(input("verb").value)?.options ?? []).filter(({ name }) => name !== "shard" || shardCount > 1);
}

/** The run reads the text, so that the form takes whatever `tailrace fault` does. */
function faultInForm(shardCount: number): TypedFault {
  const verb = input("verb").value;
  const options = optionsShown(shardCount).flatMap(({ name, type }) => {
    const field = input(`option-${name}`);
    const value = type === "boolean" ? field.checked : field.value.trim();
    return value ? [[name, value]] : [];
  });
  const target = input(verbs.get(verb)?.takes === "setting" ? "setting" : "target").value.trim();
  return { verb, target, options: Object.fromEntries(options) };
}

function showFieldsOfVerb(shardCount: number): void {
  const { description = "", takes } = verbs.get(input("verb").value) ?? {};
  for (const id of ["target", "setting"]) {
    // A required field that is only hidden would still block the form.
    input(id).disabled = (id === "setting") !== (takes === "setting");
    (input(id).parentElement as HTMLElement).hidden = input(id).disabled;
  }
  setText(byId("verb-description"), description.replaceAll("`", ""));
  const before = shardField();
  setChildren(byId("options"), optionsShown(shardCount), buildField);
  const after = shardField();
  // The shard says which primary is the target, so it outlasts a change of verb as the target does.
  if (before && after && after !== before && input("target").value.includes("primary")) after.value = before.value;
}

/** The load of the group that the form has chosen. */
function loadIn(settings: Settings | undefined): string | undefined {
  return settings?.loads.find(({ group }) => (group ?? "") === input("load-group").value)?.load;
}

/** The forms beside the charts. */
export class Controls {
  private shown: Settings | undefined;
  private shardCount = 0;

  constructor(
    private readonly inject: (fault: object) => void,
    injectTyped: (fault: TypedFault) => void,
  ) {
    const onSubmit = (id: string, submit: () => void): void =>
      byId(id).addEventListener("submit", (event) => {
        event.preventDefault();
        submit();
      });
    onSubmit("fault", () => injectTyped(faultInForm(this.shardCount)));
    onSubmit("set-load", () =>
      inject({
        setLoad: numberOrText(input("load").value.trim()),
        group: input("load-group").value || undefined,
      }),
    );
    onSubmit("set-policy", () => inject({ setPolicy: input("policy").value }));
    byId("hints").addEventListener("click", () => inject({ setHints: this.shown?.hasHints ? "off" : "on" }));
    byId("load-group").addEventListener("change", () => {
      input("load").value = loadIn(this.shown) ?? "";
    });
    byId("verb").addEventListener("change", () => showFieldsOfVerb(this.shardCount));
  }

  setTarget(name: string, shard?: number): void {
    input("target").value = name;
    const field = shardField();
    if (field !== null) field.value = String(shard ?? "");
    input("verb").focus();
  }

  /** A field is written only when its setting changes, so that polling does not overwrite what the user is typing. */
  show({ settings, servers, clients, counts, inForce }: RunState): void {
    const { loads, policy, policies, hasHints } = settings;
    const actors = [...servers, ...clients];
    const regions = new Set(
      actors.flatMap(({ region, datacenter, group }) => [
        ...(group ? [group] : []),
        ...[datacenter, region].flatMap((place) => (place ? [place, `${place}.servers`] : [])),
      ]),
    );
    const names = [...(counts.shards > 0 ? ["primary"] : []), "random", "all", ...regions];
    setChildren(byId("verb"), [...verbs.keys()], option);
    if (this.shown === undefined) input("verb").value = FIRST_VERB;
    this.shardCount = counts.shards;
    showFieldsOfVerb(counts.shards);
    setChildren(byId("names"), [...names, ...actors.map(({ name }) => name)], option);
    setChildren(byId("policy"), [...new Set([...policies, policy])], (name) =>
      Object.assign(option(name), { disabled: !policies.includes(name) }),
    );
    if (this.shown === undefined) input("target").value = names[0] as string;
    const groups = loads.map(({ group }) => group);
    setChildren(byId("load-group"), groups, (group) => new Option(group ?? "the other clients", group ?? ""));
    (byId("load-group").parentElement as HTMLElement).hidden = groups.every((group) => group === null);
    if (loadIn(settings) !== loadIn(this.shown)) input("load").value = loadIn(settings) ?? "";
    setChildren(byId("in-force"), inForce, (entry) => this.buildUndo(entry));
    if (policy !== this.shown?.policy) input("policy").value = policy;
    byId("hints").ariaChecked = String(hasHints);
    setText(byId("hints"), `Read hints: ${hasHints ? "on" : "off"}`);
    this.shown = settings;
  }

  enable(isEnabled: boolean): void {
    byId<HTMLFieldSetElement>("controls").disabled = !isEnabled;
  }

  private buildUndo({ text, options, undo }: InForce): HTMLElement {
    const words = element("div", "", text, element("div", "muted", options));
    if (undo === null) return element("li", "", words, element("span", "muted", "no undo"));
    const ariaLabel = `Undo: ${text}${options && ` (${options})`}`;
    const button = Object.assign(element("button", "", "Undo"), { type: "button", ariaLabel });
    button.addEventListener("click", () => this.inject(undo));
    return element("li", "", words, button);
  }
}
