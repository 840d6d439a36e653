import type { VNode } from 'preact';
import type { Counters, LoadSeries } from '../../protocol.js';
import { get } from '../client.js';
import { capitalised, count, duration, joined } from '../format.js';
import { Plot, type PlotSource } from '../plot.js';
import { store } from '../store.js';

const COUNTERS: [name: keyof Counters, label: string, meaning: string][] = [
  ['received', 'Received', 'Telegrams from the bus'],
  ['sent', 'Sent', 'Our telegrams that were delivered'],
  ['failed', 'Failed', 'Our telegrams that were not delivered'],
  ['queued', 'Queued', 'Our telegrams that wait or are in flight'],
  ['repeated', 'Repeated', 'Requests sent again for want of an acknowledgement'],
  ['dropped', 'Skipped', 'Frames that were malformed, unexpected or could not be decrypted'],
  ['lostByRouters', 'Lost', 'Telegrams that routers report to have discarded'],
  ['reconnects', 'Reconnects', 'Times that the link came back'],
];

let load: LoadSeries = [[], [], []];

const LOAD: PlotSource = {
  shape: 'rate',
  unit: '%',
  language: 'en',
  interval: 1000,
  async fetch() {
    load = await get<LoadSeries>('load');
    return [load[0], load[2]];
  },
  aside(start) {
    const rates = load[1].filter((_rate, index) => load[0][index]! >= start);
    return `${rates.at(-1)}/s, peak ${Math.max(...rates)}/s`;
  },
};

export function linkFacts(): string {
  const { latest, lost, now } = store;
  if (!latest) return '';
  const { mode, gateway, address, up, since = now } = latest.link;
  return joined([
    capitalised(mode),
    gateway,
    address && !lost && `as ${address}`,
    up && !lost && `up for ${duration(now - since)}`,
    mode === 'recording' && latest.counters.received > 0 && `until ${new Date(now).toLocaleString()}`,
  ]);
}

/** The load of the bus, and the counters of the link. */
export const Bus = (): VNode => (
  <section id="bus" class="card" aria-label="Bus">
    <Plot id="load-plot" source={LOAD} spans={[60, 600, 3600]} spanLabel="Span of the load plot">
      <h2 title="The share of each second in which the line is busy">Bus load</h2>
    </Plot>
    <dl id="counters" hidden={store.latest?.link.mode === 'recording'}>
      {COUNTERS.map(([name, label, title]) => (
        <div title={title}>
          <dt>{label}</dt>
          <dd id={`counter-${name}`}>{count(store.latest?.counters[name] ?? 0)}</dd>
        </div>
      ))}
    </dl>
    <p class="note narrow">{linkFacts()}</p>
  </section>
);
