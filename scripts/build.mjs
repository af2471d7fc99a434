import { chmodSync, readFileSync, rmSync } from "node:fs";
import { build } from "esbuild";

const { dependencies } = JSON.parse(readFileSync("package.json", "utf8"));

rmSync("dist", { recursive: true, force: true });
await build({
  entryPoints: { muster: "src/cli/main.ts", "worker-thread": "src/cli/worker-thread.ts" },
  outdir: "dist",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  // Node 24 parses Drizzle's 180 kB package.json again for each of its modules, which costs a second and 200 MB at
  // every start. So Drizzle is bundled, and every other dependency is left to Node.
  external: Object.keys(dependencies).filter((name) => name !== "drizzle-orm"),
});
chmodSync("dist/muster.js", 0o755);
