import fc from "fast-check";

fc.configureGlobal({ seed: 20240229, numRuns: 200 });

// Every Node process would parse these certificates as it starts, and the tests start hundreds.
delete process.env.NODE_EXTRA_CA_CERTS;
