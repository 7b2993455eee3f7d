import { defineQueue, type WaitingRequest } from "tailrace";

export default defineQueue({
  create() {
    const stack: WaitingRequest[] = [];
    return { push: (request) => stack.push(request), shift: () => stack.pop() };
  },
});
