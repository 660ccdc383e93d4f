// Grafana's schema, narrowed so that each panel's options are checked too. `.ci/monitoring` assigns each dashboard to it.

import type * as Schema from "@grafana/schema";
import type * as Stat from "@grafana/schema/dist/esm/raw/composable/stat/panelcfg/x/StatPanelCfg_types.gen";
import type * as Timeline from "@grafana/schema/dist/esm/raw/composable/statetimeline/panelcfg/x/StateTimelinePanelCfg_types.gen";
import type * as Table from "@grafana/schema/dist/esm/raw/composable/table/panelcfg/x/TablePanelCfg_types.gen";
import type * as Text from "@grafana/schema/dist/esm/raw/composable/text/panelcfg/x/TextPanelCfg_types.gen";
import type * as Series from "@grafana/schema/dist/esm/raw/composable/timeseries/panelcfg/x/TimeSeriesPanelCfg_types.gen";

/** JSON spells an enum by its value. */
type Json<T> = T extends string ? `${T}` : T extends object ? { [K in keyof T]: Json<T[K]> } : T;

/** Grafana fills in the options that a panel leaves out. */
type Panel<Type, Options, Custom = never> = Omit<Schema.Panel, "type" | "options" | "fieldConfig"> & {
  type: Type;
  options: Partial<Options>;
  fieldConfig?: Omit<Schema.FieldConfigSource, "defaults"> & {
    defaults: Omit<Schema.FieldConfig, "custom"> & { custom?: Partial<Custom> };
  };
};

type AnyPanel =
  | Schema.RowPanel
  | Panel<"stat", Stat.Options>
  | Panel<"state-timeline", Timeline.Options, Timeline.FieldConfig>
  | Panel<"table", Table.Options, Schema.TableFieldOptions>
  | Panel<"text", Text.Options>
  | Panel<"timeseries", Series.Options, Schema.GraphFieldConfig>;

export type Dashboard = Json<Omit<Schema.Dashboard, "panels"> & { panels: AnyPanel[] }>;
