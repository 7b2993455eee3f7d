import { closeSync, writeFileSync } from "node:fs";
import { messageOf } from "../../base/errors.js";

const BUFFERED_LENGTH_MAX = 64 * 1024;

/** A file that is written during a run. A write error, such as a full disk, truncates it but does not end the run. */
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

  /** Returns an error message if the file is incomplete. */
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
