import { closeSync, writeFileSync } from "node:fs";
import { messageOf } from "../../base/errors.js";

const BUFFERED_LENGTH_MAX = 64 * 1024;

/** A file written while a run goes on. A full disk ends the file, and not the run. */
export class StreamFile {
  private buffered = "";
  private failure: string | undefined;

  constructor(
    private readonly path: string,
    private readonly descriptor: number,
  ) {}

  write(text: string): void {
    this.buffered += text;
    if (this.buffered.length > BUFFERED_LENGTH_MAX) this.flush();
  }

  /** Returns a notice if the file is not whole. */
  close(): string[] {
    this.flush();
    closeSync(this.descriptor);
    return this.failure === undefined ? [] : [`${this.path} is incomplete: ${this.failure}.`];
  }

  private flush(): void {
    try {
      if (this.failure === undefined) writeFileSync(this.descriptor, this.buffered);
    } catch (error) {
      this.failure = messageOf(error);
    }
    this.buffered = "";
  }
}
