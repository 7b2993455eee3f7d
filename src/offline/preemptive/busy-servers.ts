import type { OfflineRequest } from "../instance.js";

/** Requests with the same replicas are interchangeable here, so they are only counted. */
interface Group {
  readonly servers: readonly Server[];
  waitingCount: number;
  seenInSearch: number;
}

interface Server {
  readonly groups: Group[];
  serving: Group | undefined;
}

/** The most servers that a changing set of requests can keep busy at once: a maximum matching, kept up to date. */
export class BusyServers {
  count = 0;
  private search = 0;
  private readonly groupOf: readonly Group[];

  constructor(requests: readonly OfflineRequest[]) {
    const servers: Server[] = [];
    const groups = new Map<string, Group>();
    const serverOf = (number: number): Server => (servers[number] ??= { groups: [], serving: undefined });
    this.groupOf = requests.map((request) => {
      const key = request.servers.toSorted((left, right) => left - right).join();
      let group = groups.get(key);
      if (group === undefined) {
        group = { servers: request.servers.map(serverOf), waitingCount: 0, seenInSearch: 0 };
        for (const server of group.servers) server.groups.push(group);
        groups.set(key, group);
      }
      return group;
    });
  }

  add(request: number): void {
    const group = this.groupOf[request] as Group;
    this.search++;
    if (group.waitingCount === 0 && this.findServerFor(group)) this.count++;
    else group.waitingCount++;
  }

  remove(request: number): void {
    const group = this.groupOf[request] as Group;
    if (group.waitingCount > 0) {
      group.waitingCount--;
      return;
    }
    const server = group.servers.find(({ serving }) => serving === group) as Server;
    this.search++;
    server.serving = undefined;
    if (!this.findWorkFor(server)) this.count--;
  }

  /** Gives the group one more server, along an augmenting path that may reassign other groups. */
  private findServerFor(group: Group): boolean {
    if (group.seenInSearch === this.search) return false;
    group.seenInSearch = this.search;
    const server =
      group.servers.find(({ serving }) => serving === undefined) ??
      group.servers.find(({ serving }) => this.findServerFor(serving as Group));
    if (server !== undefined) server.serving = group;
    return server !== undefined;
  }

  /** Gives the server a waiting request, or takes one from another server that can find other work. */
  private findWorkFor(server: Server): boolean {
    for (const group of server.groups) {
      if (group.seenInSearch === this.search) continue;
      group.seenInSearch = this.search;
      if (group.waitingCount > 0) group.waitingCount--;
      else if (!group.servers.some((other) => other !== server && other.serving === group && this.findWorkFor(other))) {
        continue;
      }
      server.serving = group;
      return true;
    }
    return false;
  }
}
