import * as common from "@grafana/grafana-foundation-sdk/common";
import * as heatmap from "@grafana/grafana-foundation-sdk/heatmap";
import * as prometheus from "@grafana/grafana-foundation-sdk/prometheus";
import * as stat from "@grafana/grafana-foundation-sdk/stat";
import * as timeseries from "@grafana/grafana-foundation-sdk/timeseries";
import * as units from "@grafana/grafana-foundation-sdk/units";
import { latencyBuckets, rate, sumBy } from "./queries.js";

export const DATASOURCE = { type: "prometheus", uid: "$datasource" };
/**
 * The runner sends every second, whatever the data source takes its scrape interval to be.
 * `$__rate_interval` heeds only a query's own interval, and not its panel's.
 */
const SAMPLE_INTERVAL = "1s";

export type Panel = timeseries.PanelBuilder | stat.PanelBuilder | heatmap.PanelBuilder;

interface Words {
  title: string;
  description?: string;
  unit: string;
}

const queryOf = (expression: string, index = 0): prometheus.DataqueryBuilder =>
  new prometheus.DataqueryBuilder()
    .datasource(DATASOURCE)
    .refId(String.fromCharCode("A".charCodeAt(0) + index))
    .interval(SAMPLE_INTERVAL)
    .expr(expression);

/** `lines` holds each query under its legend. Those of the generator's latency show its exemplars. */
export function chart(
  { title, description = "", unit }: Words,
  lines: Record<string, string>,
): Panel {
  const queries = Object.entries(lines).map(([legend, expression], index) =>
    queryOf(expression, index)
      .legendFormat(legend)
      .range()
      .exemplar(index === 0 && expression.includes(latencyBuckets().slice(0, -1))),
  );
  return new timeseries.PanelBuilder()
    .title(title)
    .description(description)
    .datasource(DATASOURCE)
    .interval(SAMPLE_INTERVAL)
    .targets(queries)
    .unit(unit)
    .min(0)
    .height(8)
    .lineWidth(2)
    .fillOpacity(8)
    .tooltip(new common.VizTooltipOptionsBuilder().mode(common.TooltipDisplayMode.Multi))
    .legend(
      new common.VizLegendOptionsBuilder()
        .showLegend(true)
        .displayMode(common.LegendDisplayMode.List)
        .placement(common.LegendPlacement.Bottom),
    );
}

/** One figure for each variant. */
export function figure({ title, description = "", unit }: Words, expression: string): Panel {
  return new stat.PanelBuilder()
    .title(title)
    .description(description)
    .datasource(DATASOURCE)
    .withTarget(queryOf(expression).legendFormat("{{variant}}").instant())
    .unit(unit)
    .height(5)
    .textMode(common.BigValueTextMode.ValueAndName)
    .colorMode(common.BigValueColorMode.None)
    .graphMode(common.BigValueGraphMode.None)
    .reduceOptions(new common.ReduceDataOptionsBuilder().calcs(["lastNotNull"]));
}

export function latencyHeatmap(title: string): heatmap.PanelBuilder {
  const query = queryOf(sumBy("le", rate(latencyBuckets())))
    .legendFormat("{{le}}")
    .format(prometheus.PromQueryFormat.Heatmap)
    .range()
    .exemplar(true);
  return new heatmap.PanelBuilder()
    .title(title)
    .description(
      "Requests a second at each latency. A dot is a traced request, and leads to its trace.",
    )
    .datasource(DATASOURCE)
    .interval(SAMPLE_INTERVAL)
    .withTarget(query)
    .unit(units.RequestsPerSecond)
    .height(10)
    .calculate(false)
    .yAxis(new heatmap.YAxisConfigBuilder().unit(units.Seconds));
}
