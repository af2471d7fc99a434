import { spawn } from "node:child_process";
import { once } from "node:events";
import { tmpdir } from "node:os";
import { fileURLToPath } from "node:url";
import { OPERATOR_TOKEN, SECRET } from "./client.ts";
import { until } from "./servers.ts";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const BINARY = `${ROOT}dist/muster.js`;

export const baseEnvironment = {
  WORKOS_WEBHOOK_SECRET: SECRET,
  MUSTER_OPERATOR_TOKEN: OPERATOR_TOKEN,
  PORT: "0",
  MUSTER_POLL_SECONDS: "0",
  MUSTER_RECONCILE_HOURS: "0",
};

/** Starts a program with this environment and no other, so that nothing of the developer's is picked up. */
export function launch(command, args, environment, options = {}) {
  const child = spawn(command, args, { cwd: tmpdir(), env: { PATH: process.env.PATH, ...environment }, ...options });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name]?.on("data", (chunk) => {
      output[name] = (output[name] + chunk).slice(-2_000_000);
    });
  }
  const ended = once(child, "close").then(([code, signal]) => ({ code, signal, ...output }));
  return {
    pid: child.pid,
    output,
    ended,
    isRunning: () => child.exitCode === null && child.signalCode === null,
    kill(signal = "SIGTERM") {
      child.kill(signal);
      return ended;
    },
    waitFor(pattern) {
      return until(`${args.join(" ")} prints ${pattern}`, () => {
        const match = pattern.exec(output.stdout + output.stderr);
        if (!match && !this.isRunning()) throw new Error(`It exited early: ${output.stdout}${output.stderr}`);
        return match;
      });
    },
  };
}

export const muster = (args, environment, options) => launch(process.execPath, [BINARY, ...args], environment, options);

export const runMuster = (args, environment, options) => muster(args, environment, options).ended;

export async function serve(environment, args = [], options = {}) {
  const process = muster(["serve", ...args], environment, options);
  const [, url] = await process.waitFor(/"url":"([^"]+)"/);
  return { ...process, url };
}

export async function worker(environment) {
  const process = muster(["worker"], environment);
  await process.waitFor(/"working"/);
  return process;
}
