interface Described<Value> {
  readonly default: Value;
  readonly about: string;
}

/** A scenario writes the duration with a unit, and the policy receives milliseconds. */
export type DurationOption = Described<number> & { readonly kind: "duration" };
export type NumberOption = Described<number> & { readonly kind: "number"; readonly range: Range };
export type FlagOption = Described<boolean> & { readonly kind: "flag" };

export interface ChoiceOption<Choice extends string = string> extends Described<Choice> {
  readonly kind: "choice";
  readonly choices: readonly Choice[];
}

/** `above` and `below` are exclusive bounds; `min` and `max` are inclusive. */
export interface Range {
  readonly above?: number;
  readonly min?: number;
  readonly below?: number;
  readonly max?: number;
}

export type Option = DurationOption | NumberOption | FlagOption | ChoiceOption;
export type Options = Readonly<Record<string, Option>>;
export type ValuesOf<Declared extends Options> = { readonly [Name in keyof Declared]: Declared[Name]["default"] };

/** Declares a policy's options as plain data, so that hosts need not load a validator. */
export const option = {
  duration: (defaultMs: number, about = ""): DurationOption => ({ kind: "duration", default: defaultMs, about }),
  number: (value: number, range: Range = {}, about = ""): NumberOption => ({
    kind: "number",
    default: value,
    range,
    about,
  }),
  flag: (value: boolean, about = ""): FlagOption => ({ kind: "flag", default: value, about }),
  /** The first choice is the default. */
  choice: <Choice extends string>(choices: readonly [Choice, ...Choice[]], about = ""): ChoiceOption<Choice> => ({
    kind: "choice",
    default: choices[0],
    choices,
    about,
  }),
};
