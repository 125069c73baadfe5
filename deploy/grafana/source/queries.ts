// InfluxQL that the dashboards and the alert rules share.

export const datasource = { type: "influxdb", uid: "gaugeway-influxdb" };

/** Grafana's plain `$device` would let a quote in a name end the string. */
export const thisDevice = `"device" = \${device:singlequote}`;

export const quoted = (names: string[]) => names.map((name) => `"${name}"`).join(", ");

export function target(query: string, resultFormat: "table" | "time_series", alias?: string) {
  return { refId: "A", datasource, rawQuery: true, resultFormat, query, alias };
}

/**
 * One row for each device: the newest report of the gateway whose `key` is greatest. A lone
 * selector takes the other fields from its own point, whereas a `last()` for each would revive
 * a value that the newest point lacks.
 */
function chosen(key: string, fields: string[], where: string) {
  const newest =
    `SELECT last("${key}") AS "${key}", ${quoted(fields)} FROM "gaugeway_device" ` +
    `WHERE ${where} GROUP BY "device", "gateway"`;
  return (
    `SELECT max("${key}") AS "${key}", ${quoted([...fields, "gateway"])} ` +
    `FROM (${newest}) GROUP BY "device"`
  );
}

/** For alarms and silence: the word of the gateway that heard the device last. */
export const heardLast = (fields: string[], where = "$timeFilter") =>
  chosen("last_sample_ms", fields, where);

/** For health and life: the word of the gateway that knows the device best. */
export const knownBest = (fields: string[], where = "$timeFilter") =>
  chosen("precedence", fields, where);

export const newestOfEachGateway = (fields: string[]) =>
  `SELECT last("backlog") AS "backlog"${fields.map((name) => `, "${name}"`).join("")} ` +
  `FROM "gaugeway_gateway" WHERE $timeFilter GROUP BY "gateway"`;

/**
 * Two gateways' records of one episode begin within moments, so each minute gives one row.
 * A gateway's `device_silent` is left out, because another may hear the device.
 */
export const episodes = (columns: string, where: string, tags: string[]) =>
  `SELECT ${columns} FROM "battery_anomaly" WHERE ${where} AND "type" != 'device_silent' ` +
  `GROUP BY time(1m), ${quoted(tags)} fill(none)`;
