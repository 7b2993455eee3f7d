import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { messageOf } from "../../base/errors.js";
import { InputError } from "../../base/problems.js";
import { AccessControl, HttpError, type Permission } from "./access-control.js";
import type { ErrorResponse } from "./api.js";

export const LIMITS = { connections: 64, headerBytes: 16_384, bodyBytes: 16_384, requestMs: 5000, silentMs: 10_000 };

const HEADERS = {
  "Content-Security-Policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
  "X-Content-Type-Options": "nosniff",
  "Cross-Origin-Resource-Policy": "same-origin",
  "Referrer-Policy": "same-origin",
  "Cache-Control": "no-store",
};

export interface HttpResponse {
  readonly type: string;
  readonly body: string | Buffer;
}

export interface HttpRequest {
  readonly query: URLSearchParams;
  readonly hasToken: boolean;
  readonly body: string;
}

export interface Route {
  readonly method: "GET" | "POST";
  readonly permission: Permission;
  /** May throw an `HttpError` or an `InputError`. */
  handle(request: HttpRequest): HttpResponse | Promise<HttpResponse>;
}

export function json(value: unknown): HttpResponse {
  return { type: "application/json", body: JSON.stringify(value) };
}

function readBody(request: IncomingMessage): Promise<string> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let sizeBytes = 0;
    request.on("data", (chunk: Buffer) => {
      sizeBytes += chunk.length;
      if (sizeBytes <= LIMITS.bodyBytes) chunks.push(chunk);
      else reject(new HttpError(413, `A request's body is at most ${LIMITS.bodyBytes} bytes.`));
    });
    request.on("end", () => resolve(Buffer.concat(chunks).toString()));
    request.on("error", reject);
  });
}

function statusOf(error: unknown): number {
  if (error instanceof HttpError) return error.status;
  return error instanceof InputError ? 400 : 500;
}

/** An HTTP server within fixed limits. It never pushes data, so nothing piles up for a client that stops reading. */
export class HttpServer {
  readonly access: AccessControl;
  /** An address at which this machine can reach the server. */
  readonly url: string;

  private constructor(
    private readonly server: Server,
    boundAs: string,
    private readonly routes: ReadonlyMap<string, Route>,
  ) {
    const { address, port } = server.address() as AddressInfo;
    const reachable = { "0.0.0.0": "127.0.0.1", "::": "::1" }[address] ?? address;
    this.url = `http://${reachable.includes(":") ? `[${reachable}]` : reachable}:${port}`;
    this.access = new AccessControl(address, boundAs);
    server.on("request", (request, response) => void this.serve(request, response));
    // Failing to accept a connection, as when file descriptors run out, must not end the run.
    server.on("error", () => {});
  }

  /** Rejects with the system's error if it cannot bind. */
  static async bind(host: string, port: number, routes: ReadonlyMap<string, Route>): Promise<HttpServer> {
    const server = createServer({
      maxHeaderSize: LIMITS.headerBytes,
      headersTimeout: LIMITS.requestMs,
      requestTimeout: LIMITS.requestMs,
      connectionsCheckingInterval: 1000,
    });
    server.maxConnections = LIMITS.connections;
    server.timeout = LIMITS.silentMs;
    await once(server.listen(port, host), "listening");
    return new HttpServer(server, host, routes);
  }

  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.server.close(resolve));
    this.server.closeAllConnections();
    await closed;
  }

  private async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const send = (status: number, { type, body }: HttpResponse): void => {
      response.writeHead(status, { ...HEADERS, "Content-Type": type, "Content-Length": Buffer.byteLength(body) });
      response.end(body);
    };
    try {
      send(200, await this.dispatch(request, response));
    } catch (error) {
      const status = statusOf(error);
      // Closing the connection avoids reading the rest of an unwanted body.
      response.setHeader("Connection", "close");
      if (status === 401) response.setHeader("WWW-Authenticate", "Bearer");
      send(status, json({ error: messageOf(error) } satisfies ErrorResponse));
    }
  }

  private async dispatch(request: IncomingMessage, response: ServerResponse): Promise<HttpResponse> {
    const [path = "", query] = (request.url ?? "").split("?", 2);
    const route = this.routes.get(path);
    const hasToken = this.access.admit(request.headers, route?.permission ?? "nothing");
    if (route === undefined) throw new HttpError(404, `There is only ${[...this.routes.keys()].join(", ")}.`);
    if (route.method !== (request.method === "HEAD" ? "GET" : request.method)) {
      response.setHeader("Allow", route.method);
      throw new HttpError(405, `${path} takes ${route.method}.`);
    }
    return route.handle({ query: new URLSearchParams(query), hasToken, body: await readBody(request) });
  }
}
