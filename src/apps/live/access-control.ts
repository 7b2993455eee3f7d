import { randomBytes, timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import { isIP } from "node:net";
import { hostname } from "node:os";

const TOKEN_BYTES = 24;
/** Requests with the token are not counted, so that anonymous requests cannot block the controls. */
const ANONYMOUS_PER_SECOND_MAX = 100;

/** Ends a request with this status. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export type Permission = "nothing" | "reading" | "control";

export function isLoopback(address: string): boolean {
  return address === "::1" || (isIP(address) !== 0 && /^(::ffff:)?127\./.test(address));
}

/** Checks each request's Host, Origin and token, and limits the rate of requests without the token. */
export class AccessControl {
  readonly token = randomBytes(TOKEN_BYTES).toString("hex");
  /** Only this machine can connect. */
  readonly isPrivate: boolean;
  private readonly names: string[];
  private second = 0;
  private anonymousCount = 0;

  /** `boundAs` is how the user wrote the address. */
  constructor(address: string, boundAs = address) {
    this.isPrivate = isLoopback(address);
    this.names = ["localhost", boundAs, ...(this.isPrivate ? [] : [hostname()])].map((name) => name.toLowerCase());
  }

  /** Returns whether the request has the token. Throws an `HttpError`. */
  admit({ host = "", origin, authorization }: IncomingHttpHeaders, permission: Permission): boolean {
    if (!this.isOwnHost(host)) throw new HttpError(403, "That Host is not this machine. Use its address.");
    if (origin !== undefined && origin !== `http://${host}`) throw new HttpError(403, "Other origins are refused.");
    if (this.isToken(authorization)) return true;
    this.countAnonymous();
    if (permission === "control" || (permission === "reading" && !this.isPrivate)) {
      throw new HttpError(401, "This needs the run's token. Use the link that the run gave.");
    }
    return false;
  }

  /** Unknown names are refused to stop DNS rebinding, which an IP address is safe from. Any port is allowed, for tunnels. */
  private isOwnHost(host: string): boolean {
    const [, bracketed, plain] = /^(?:\[([\da-f:.]+)\]|([^:[\]]+))(?::\d{1,5})?$/.exec(host.toLowerCase()) ?? [];
    const name = bracketed ?? plain ?? "";
    return this.names.includes(name) || (this.isPrivate ? isLoopback(name) : isIP(name) !== 0);
  }

  private isToken(authorization = ""): boolean {
    const given = Buffer.from(/^Bearer +(\S+)$/i.exec(authorization)?.[1] ?? "");
    return given.length === this.token.length && timingSafeEqual(given, Buffer.from(this.token));
  }

  private countAnonymous(): void {
    const second = Math.floor(performance.now() / 1000);
    this.anonymousCount = second === this.second ? this.anonymousCount + 1 : 1;
    this.second = second;
    if (this.anonymousCount > ANONYMOUS_PER_SECOND_MAX) throw new HttpError(429, "Too many requests. Wait a second.");
  }
}
