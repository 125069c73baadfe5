import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

import { alerts } from "./alerts.js";
import { device } from "./device.js";
import { fleet } from "./fleet.js";

const files = {
  "dashboards/fleet.json": fleet,
  "dashboards/device.json": device,
  "provisioning/alerting/gaugeway.json": alerts,
};

for (const [name, content] of Object.entries(files)) {
  const path = join(process.argv[2] ?? ".", name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, JSON.stringify(content, null, 2) + "\n");
}
