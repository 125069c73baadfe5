import { fleet } from "./fleet.js";
import { datasource, heardLast, knownBest, newestOfEachGateway, target } from "./queries.js";

interface Rule {
  uid: string;
  title: string;
  summary: string;
  /** The title of the fleet's panel that tells more. */
  panel: string;
  query: string;
  when: ["gt" | "lt", number];
  severity: "warning" | "critical";
  pending: string;
  hours?: number;
  /** Only one rule speaks up when nothing reports. */
  watchesForNoData?: boolean;
}

const each = (field: string, rows: typeof heardLast) =>
  `SELECT "${field}" FROM (${rows([field])}) GROUP BY "device"`;

const rules: Rule[] = [
  {
    uid: "gaugeway-replace-soon",
    title: "Replace a battery soon",
    summary: "{{ $labels.device }} is worn out, or soon will be.",
    panel: "Replace first",
    query: each("replace", knownBest),
    when: ["gt", 0],
    severity: "warning",
    pending: "1h",
  },
  {
    uid: "gaugeway-critical-alarm",
    title: "Critical battery alarm",
    summary: "{{ $labels.device }} has a critical alarm.",
    panel: "Open alarms",
    query: each("criticals", heardLast),
    when: ["gt", 0],
    severity: "critical",
    pending: "0s",
  },
  {
    uid: "gaugeway-device-silent",
    title: "Silent device",
    summary: "No gateway hears {{ $labels.device }}.",
    panel: "Silent devices",
    query: each("silent", heardLast),
    when: ["gt", 0],
    severity: "warning",
    pending: "5m",
  },
  {
    uid: "gaugeway-gateway-silent",
    title: "Silent gateway",
    summary: "{{ or $labels.gateway \"Every gateway\" }} has stopped reporting.",
    panel: "Gateways",
    // Reports a minute, over the last ten. The long range keeps a gateway that has stopped in view.
    query:
      `SELECT moving_average(count("backlog"), 10) FROM "gaugeway_gateway" WHERE $timeFilter ` +
      `GROUP BY time(1m), "gateway" fill(0)`,
    when: ["lt", 0.05],
    severity: "critical",
    pending: "2m",
    hours: 48,
    watchesForNoData: true,
  },
  {
    uid: "gaugeway-gateway-backlog",
    title: "Gateway backlog",
    summary: "{{ $labels.gateway }} has over 100,000 samples waiting for the database.",
    panel: "Gateway backlog",
    query: newestOfEachGateway([]),
    when: ["gt", 100_000],
    severity: "warning",
    pending: "30m",
  },
  {
    uid: "gaugeway-gateway-problem",
    title: "Gateway problem",
    summary: "{{ $labels.gateway }} has a problem with its radio, its store or a sink.",
    panel: "Gateways",
    query: `SELECT last("problems") FROM "gaugeway_gateway" WHERE $timeFilter GROUP BY "gateway"`,
    when: ["gt", 0],
    severity: "warning",
    pending: "10m",
  },
];

function expression(refId: string, model: object) {
  return {
    refId,
    datasourceUid: "__expr__",
    relativeTimeRange: { from: 0, to: 0 },
    model: { refId, datasource: { type: "__expr__", uid: "__expr__" }, ...model },
  };
}

function provisioned(rule: Rule) {
  const panelId = fleet.panels?.find((panel) => panel.title === rule.panel)?.id;
  if (panelId === undefined) throw new Error(`the fleet dashboard has no panel "${rule.panel}"`);
  const [type, limit] = rule.when;
  return {
    uid: rule.uid,
    title: rule.title,
    condition: "C",
    data: [
      {
        refId: "A",
        datasourceUid: datasource.uid,
        relativeTimeRange: { from: 3600 * (rule.hours ?? 1), to: 0 },
        model: target(rule.query, "time_series"),
      },
      expression("B", {
        type: "reduce",
        expression: "A",
        reducer: "last",
        settings: { mode: "dropNN" },
      }),
      expression("C", {
        type: "threshold",
        expression: "B",
        conditions: [{ evaluator: { type, params: [limit] } }],
      }),
    ],
    dashboardUid: fleet.uid,
    panelId,
    noDataState: rule.watchesForNoData ? "Alerting" : "OK",
    execErrState: rule.watchesForNoData ? "Error" : "KeepLast",
    for: rule.pending,
    annotations: { summary: rule.summary, __dashboardUid__: fleet.uid, __panelId__: `${panelId}` },
    labels: { severity: rule.severity },
  };
}

export const alerts = {
  apiVersion: 1,
  groups: [
    { orgId: 1, name: "Gaugeway", folder: "Gaugeway", interval: "1m", rules: rules.map(provisioned) },
  ],
};
