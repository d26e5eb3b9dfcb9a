import type { Dashboard } from '@grafana/grafana-foundation-sdk/dashboard';
import type { PanelBuilder } from '@grafana/grafana-foundation-sdk/stat';
import { board, chosen, graph, perSecond, query, tiles, words } from './parts.js';

const JOB = '{job="isowatch"}';

const allAreUp = (title: string, description: string, selector: string): PanelBuilder =>
  tiles(title, description)
    .mappings(words(['no', 'red'], ['yes', 'green']))
    .withTarget(query(`min(${selector})`).instant());

export function health(): Dashboard {
  const byHistory = (metric: string): string => `sum by (history) (${perSecond(chosen(metric))})`;
  return board('isowatch-health', 'isowatch: health')
    .withPanel(allAreUp('Scraped', 'Prometheus reaches every target.', `up${JOB}`))
    .withPanel(allAreUp('Checking', 'Every chosen history is being checked.', chosen('isowatch_checker_up')))
    .withPanel(allAreUp('Redis reached', 'Empty if no collector uses Redis.', 'isowatch_collector_redis_up'))
    .withPanel(allAreUp('Store writable', 'Every collector can write its store.', 'isowatch_store_writable'))
    .withPanel(
      graph('Transactions checked', 'Committed and aborted.', 'ops').withTarget(
        query(byHistory('isowatch_transactions_total'), '{{history}}'),
      ),
    )
    .withPanel(
      graph('Lag', 'How far checking is behind the application.', 's').withTarget(
        query(`max by (history) (${chosen('isowatch_checking_lag_seconds')})`, '{{history}}'),
      ),
    )
    .withPanel(
      graph('Records lost', 'Dropped before checking, or refused as oversized or malformed.', 'ops')
        .withTarget(query(byHistory('isowatch_dropped_records_total'), 'dropped {{history}}'))
        .withTarget(query(perSecond('isowatch_refused_records_total'), 'refused by {{instance}}', 'B')),
    )
    .withPanel(
      graph('Histories by collector', 'A step shows a takeover.', 'short')
        .decimals(0)
        .withTarget(query('isowatch_collector_histories', '{{instance}}')),
    )
    .withPanel(
      graph('Memory', 'Resident, by collector.', 'bytes')
        .span(8)
        .withTarget(query(`process_resident_memory_bytes${JOB}`, '{{instance}}')),
    )
    .withPanel(
      graph('Processor', '100% is one core.', 'percentunit')
        .span(8)
        .withTarget(query(perSecond(`process_cpu_seconds_total${JOB}`), '{{instance}}')),
    )
    .withPanel(
      graph('Store', 'The size of the stored traces.', 'bytes')
        .span(8)
        .withTarget(query('isowatch_store_bytes', '{{instance}}')),
    )
    .build();
}
