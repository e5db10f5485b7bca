import * as dashboard from "@grafana/grafana-foundation-sdk/dashboard";
import { RUN_METRICS, SERVER_METRICS } from "../collectors/metric-names.js";
import { DATASOURCE, type Panel } from "./panels.js";
import { chosen, peak } from "./queries.js";

const TAG = "proofload";
const GRID_COLUMNS = 24;

/** Each inner list is one line of panels, which share its width. */
export type Rows = Record<string, Panel[][]>;

/**
 * The stack's standing target is scraped with no run, and is listed too. A list is fetched only as
 * the page loads: at any later fetch Grafana replaces a linked run that has not begun by another.
 */
function variable(name: string, ...matchers: string[]): dashboard.QueryVariableBuilder {
  const anyRun = `__name__=~"${RUN_METRICS.round}|${SERVER_METRICS.inFlight}"`;
  return new dashboard.QueryVariableBuilder(name)
    .datasource(DATASOURCE)
    .query(`label_values({${[anyRun, ...matchers].join(", ")}}, ${name})`)
    .refresh(dashboard.VariableRefresh.OnDashboardLoad);
}

function variables(): dashboard.QueryVariableBuilder[] {
  return [
    // Ids begin with the time, so the newest run comes first.
    variable("run").sort(dashboard.VariableSort.AlphabeticalDesc),
    variable("scenario", 'run="$run"').sort(dashboard.VariableSort.AlphabeticalAsc),
    variable("variant", 'run="$run"', 'scenario="$scenario"')
      .sort(dashboard.VariableSort.AlphabeticalAsc)
      // All is always among its choices, so this one can follow the run.
      .refresh(dashboard.VariableRefresh.OnTimeRangeChanged)
      .multi(true)
      .includeAll(true)
      // Or All would mean only the variants that had begun when the list was fetched.
      .allValue(".+")
      .current({ text: "All", value: "$__all" }),
  ];
}

function events(): dashboard.AnnotationQueryBuilder {
  return new dashboard.AnnotationQueryBuilder()
    .name("Events")
    .datasource(DATASOURCE)
    .enable(true)
    .iconColor("orange")
    .expr(`1000 * ${peak(chosen(RUN_METRICS.mark))}`)
    .step("1s")
    .useValueForTime(true)
    .titleFormat("{{event}}")
    .tagKeys("variant,kind");
}

/** Grafana joins the steps in a row that have a value into one region. */
function faults(): dashboard.AnnotationQueryBuilder {
  return new dashboard.AnnotationQueryBuilder()
    .name("Faults")
    .datasource(DATASOURCE)
    .enable(true)
    .iconColor("red")
    .expr(`${peak(chosen(RUN_METRICS.faultActive))} > 0`)
    .step("1s")
    .titleFormat("{{fault}}")
    .tagKeys("variant");
}

/** What every dashboard has: the variables, the marked events and faults, and links to the others. */
export function framed(uid: string, title: string, rows: Rows): dashboard.Dashboard {
  const others = new dashboard.DashboardLinkBuilder(TAG)
    .type(dashboard.DashboardLinkType.Dashboards)
    .tags([TAG])
    .includeVars(true)
    .keepTime(true);
  const builder = new dashboard.DashboardBuilder(`proofload: ${title}`)
    .uid(uid)
    .tags([TAG])
    .time({ from: "now-5m", to: "now" })
    .refresh("5s")
    .timepicker(new dashboard.TimePickerBuilder().refreshIntervals(["1s", "5s", "30s", "5m"]))
    .tooltip(dashboard.DashboardCursorSync.Crosshair)
    .variables([
      new dashboard.DatasourceVariableBuilder("datasource")
        .type(DATASOURCE.type)
        // Grafana's name for its default data source. Without it, the first by name is taken.
        .current({ text: "default", value: "default" }),
      ...variables(),
    ])
    .annotation(events())
    .annotation(faults())
    .link(others);
  let id = 0;
  for (const [rowTitle, lines] of Object.entries(rows)) {
    builder.withRow(new dashboard.RowBuilder(rowTitle).id(++id));
    for (const line of lines) {
      for (const panel of line) builder.withPanel(panel.id(++id).span(GRID_COLUMNS / line.length));
    }
  }
  const built = builder.build();
  // The builders' default would put these out of sight, in a menu.
  for (const control of [...(built.links ?? []), ...(built.annotations?.list ?? [])])
    delete control.placement;
  return built;
}
