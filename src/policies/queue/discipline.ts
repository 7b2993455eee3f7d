/** The order in which a server takes its waiting requests. */
export interface Discipline<Job> {
  readonly size: number;
  push(job: Job): void;
  shift(): Job | undefined;
}

export interface DisciplineDefinition {
  readonly about: string;
  create<Job>(): Discipline<Job>;
}
