// What both dashboards are made of.
import * as bargauge from '@grafana/grafana-foundation-sdk/bargauge';
import * as common from '@grafana/grafana-foundation-sdk/common';
import * as dashboard from '@grafana/grafana-foundation-sdk/dashboard';
import * as prometheus from '@grafana/grafana-foundation-sdk/prometheus';
import * as stat from '@grafana/grafana-foundation-sdk/stat';
import * as timeseries from '@grafana/grafana-foundation-sdk/timeseries';

export const DATASOURCE = { type: 'prometheus', uid: '${datasource}' };

/** A selector for the chosen histories. "All" also matches the series of `isowatch run`, which have no history. */
export const chosen = (metric: string, ...matchers: string[]): string =>
  `${metric}{${['history=~"$history"', ...matchers].join(', ')}}`;

export const perSecond = (selector: string): string => `rate(${selector}[$__rate_interval])`;

export const query = (expr: string, legend = '__auto', refId = 'A'): prometheus.DataqueryBuilder =>
  new prometheus.DataqueryBuilder().datasource(DATASOURCE).refId(refId).expr(expr).legendFormat(legend).range();

const orangeFromOne = (): dashboard.ThresholdsConfigBuilder =>
  new dashboard.ThresholdsConfigBuilder().mode(dashboard.ThresholdsMode.Absolute).steps([
    { value: null, color: 'green' },
    { value: 1, color: 'orange' },
  ]);

/** Words and colours for the values 0, 1, 2 and so on. */
export const words = (...states: [text: string, color: string][]): dashboard.ValueMapping[] => [
  {
    type: dashboard.MappingType.ValueToText,
    options: Object.fromEntries(states.map(([text, color], index) => [index, { text, color, index }])),
  },
];

const latest = (): common.ReduceDataOptionsBuilder => new common.ReduceDataOptionsBuilder().calcs(['lastNotNull']);

export const tiles = (title: string, description: string): stat.PanelBuilder =>
  new stat.PanelBuilder()
    .title(title)
    .description(description)
    .datasource(DATASOURCE)
    .height(4)
    .span(6)
    .thresholds(new dashboard.ThresholdsConfigBuilder().steps([{ value: null, color: 'transparent' }]))
    .reduceOptions(latest())
    .graphMode(common.BigValueGraphMode.None)
    .colorMode(common.BigValueColorMode.Background);

export const bars = (title: string, description: string): bargauge.PanelBuilder =>
  new bargauge.PanelBuilder()
    .title(title)
    .description(description)
    .datasource(DATASOURCE)
    .height(8)
    .span(12)
    .min(0)
    .decimals(0)
    .noValue('none')
    .reduceOptions(latest())
    .orientation(common.VizOrientation.Horizontal)
    .displayMode(common.BarGaugeDisplayMode.Basic)
    .thresholds(orangeFromOne());

/** A bar for each value of a label. Grafana hides the name of a lone bar unless it is set. */
export const barsBy = (label: string, selector: string, title: string, description: string): bargauge.PanelBuilder =>
  bars(title, description)
    .displayName(`\${__field.labels.${label}}`)
    .withTarget(query(`sort_desc(sum by (${label}) (${selector}) > 0)`, `{{${label}}}`).instant());

export const graph = (title: string, description: string, unit: string): timeseries.PanelBuilder =>
  new timeseries.PanelBuilder()
    .title(title)
    .description(description)
    .datasource(DATASOURCE)
    .height(8)
    .span(12)
    .min(0)
    .unit(unit)
    .fillOpacity(10)
    .legend(new common.VizLegendOptionsBuilder().showLegend(true).placement(common.LegendPlacement.Bottom));

export const board = (uid: string, title: string): dashboard.DashboardBuilder =>
  new dashboard.DashboardBuilder(title)
    .uid(uid)
    .tags(['isowatch'])
    .refresh('30s')
    .time({ from: 'now-6h', to: 'now' })
    .tooltip(dashboard.DashboardCursorSync.Crosshair)
    .link(
      new dashboard.DashboardLinkBuilder('isowatch')
        .type(dashboard.DashboardLinkType.Dashboards)
        .tags(['isowatch'])
        .includeVars(true)
        .keepTime(true),
    )
    .withVariable(new dashboard.DatasourceVariableBuilder('datasource').label('Data source').type('prometheus'))
    .withVariable(
      new dashboard.QueryVariableBuilder('history')
        .label('History')
        .datasource(DATASOURCE)
        .query('label_values(isowatch_checker_up, history)')
        .refresh(dashboard.VariableRefresh.OnTimeRangeChanged)
        .multi(true)
        .includeAll(true)
        .allValue('.*')
        .current({ text: 'All', value: '$__all' }),
    );
