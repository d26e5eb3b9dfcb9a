import type { Builder, Dataquery } from '@grafana/grafana-foundation-sdk/cog';
import { BigValueTextMode } from '@grafana/grafana-foundation-sdk/common';
import { type Dashboard, RowBuilder } from '@grafana/grafana-foundation-sdk/dashboard';
import * as table from '@grafana/grafana-foundation-sdk/table';
import { PromQueryFormat } from '@grafana/grafana-foundation-sdk/prometheus';
import { BOUNDARIES, type Level, LEVELS } from '../../src/levels/levels.js';
import { bars, barsBy, board, chosen, DATASOURCE, graph, perSecond, query, tiles, words } from './parts.js';

const ALERTS = 'status="alert"';
const OBSERVED = chosen('isowatch_observed_statements_total');
const UNOBSERVED = chosen('isowatch_unobserved_statements_total');

/** 0 holds, 1 inconclusive, 2 violated: the worst among the chosen histories. */
function verdict(level: Level): string {
  const state = (name: string): string => chosen('isowatch_level_state', `level="${level}"`, `state="${name}"`);
  return `max(2 * ${state('violated')} + ignoring (state) ${state('inconclusive')})`;
}

/** One query each, since Prometheus would sort them by name and not from weak to strong. */
const ladder = <Name extends string>(names: readonly Name[], expr: (name: Name) => string): Builder<Dataquery>[] =>
  names.map((name) => query(expr(name), name.toUpperCase(), name).instant());

const findings = (): table.PanelBuilder =>
  new table.PanelBuilder()
    .title('Findings that break the chosen level')
    .description('Each fingerprint links to its cycle on the findings page.')
    .datasource(DATASOURCE)
    .height(7)
    .span(24)
    .noValue('none')
    .withTarget(
      query(`max by (history, level, kind, fingerprint, url) (${chosen('isowatch_finding_occurrences')})`)
        .format(PromQueryFormat.Table)
        .instant(),
    )
    .withTransformation({
      id: 'organize',
      options: { excludeByName: { Time: true }, renameByName: { Value: 'count' } },
    })
    .overrideByName('fingerprint', [
      { id: 'links', value: [{ title: 'Open the finding', url: '${__data.fields.url:raw}', targetBlank: true }] },
    ]);

export function isolation(): Dashboard {
  const anomalies = (...matchers: string[]): string => chosen('isowatch_anomalies_total', ...matchers);
  const [observed, unobserved] = [OBSERVED, UNOBSERVED].map((each) => `sum by (history) (${perSecond(each)})`);
  return board('isowatch-isolation', 'isowatch: isolation')
    .withRow(new RowBuilder('Levels'))
    .withPanel(
      tiles('Which levels hold', 'By every proven cycle so far, benign and ignored ones too.')
        .span(24)
        .textMode(BigValueTextMode.ValueAndName)
        .mappings(words(['holds', 'green'], ['inconclusive', 'yellow'], ['violated', 'red']))
        .targets(ladder(LEVELS, verdict)),
    )
    .withPanel(findings())
    .withRow(new RowBuilder('Anomalies'))
    .withPanel(
      bars('Anomalies by boundary', 'Of status alert, so far. One at PC-SI is allowed by PC and breaks SI.').targets(
        ladder(BOUNDARIES, (boundary) => `sum(${anomalies(ALERTS, `boundary="${boundary}"`)})`),
      ),
    )
    .withPanel(barsBy('kind', anomalies(ALERTS), 'Anomalies by kind', 'Of status alert, so far, at any level.'))
    .withPanel(
      graph('Anomalies a minute, by boundary', 'Of status alert.', 'short').withTarget(
        query(`60 * sum by (boundary) (${perSecond(anomalies(ALERTS))})`, '{{boundary}}'),
      ),
    )
    .withPanel(
      graph('Anomalies a minute, by status', 'Only those of status alert can page.', 'short').withTarget(
        query(`60 * sum by (status) (${perSecond(anomalies())})`, '{{status}}'),
      ),
    )
    .withRow(new RowBuilder('Coverage'))
    .withPanel(
      graph('Share of statements observed', 'A race in the rest can go unseen.', 'percentunit')
        .max(1)
        .withTarget(query(`${observed} / (${observed} + ${unobserved} > 0)`, '{{history}}')),
    )
    .withPanel(
      barsBy('reason', UNOBSERVED, 'Not observed, by reason', 'So far. The findings page names the statements.'),
    )
    .build();
}
