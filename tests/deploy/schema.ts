// What a dashboard's JSON must be, by Grafana's own schema.

import type * as schema from "@grafana/schema";
import type * as gauge from "@grafana/schema/dist/esm/raw/composable/gauge/panelcfg/x/GaugePanelCfg_types.gen";
import type * as stat from "@grafana/schema/dist/esm/raw/composable/stat/panelcfg/x/StatPanelCfg_types.gen";
import type * as states from "@grafana/schema/dist/esm/raw/composable/statetimeline/panelcfg/x/StateTimelinePanelCfg_types.gen";
import type * as table from "@grafana/schema/dist/esm/raw/composable/table/panelcfg/x/TablePanelCfg_types.gen";
import type * as series from "@grafana/schema/dist/esm/raw/composable/timeseries/panelcfg/x/TimeSeriesPanelCfg_types.gen";

/** As JSON spells it: the values of an enumeration in place of its members. */
type Json<T> = T extends string
  ? `${T}`
  : T extends readonly (infer Item)[]
    ? Json<Item>[]
    : T extends object
      ? { [Key in keyof T]: Json<T[Key]> }
      : T;

/** The schema leaves a panel's options open. Grafana has defaults for those left out. */
type Panel<Type, Options, Custom> = Omit<schema.Panel, "type" | "options" | "fieldConfig"> & {
  type: Type;
  options?: Partial<Options>;
  fieldConfig: Omit<schema.FieldConfigSource, "defaults"> & {
    defaults: Omit<schema.FieldConfig, "custom"> & {
      custom?: Partial<Custom>;
      /** Declared in `@grafana/data` only. */
      fieldMinMax?: boolean;
    };
  };
};

type AnyPanel =
  | schema.RowPanel
  | Panel<"gauge", gauge.Options, never>
  | Panel<"stat", stat.Options, never>
  | Panel<"state-timeline", states.Options, states.FieldConfig & { spanNulls: number | boolean }>
  | Panel<"table", table.Options, schema.TableFieldOptions>
  | Panel<"timeseries", series.Options, schema.GraphFieldConfig>;

/** The schema knows nothing of InfluxDB's queries. */
type InfluxQuery = schema.DataQuery & { query: string; rawQuery: true; resultFormat: "table" };

export type Dashboard = Json<
  Omit<schema.Dashboard, "panels" | "annotations"> & {
    panels: AnyPanel[];
    annotations: { list?: schema.AnnotationQuery<InfluxQuery>[] };
  }
>;
