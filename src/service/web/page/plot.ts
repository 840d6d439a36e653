import type UPlot from 'uplot';
import type { DptTraits } from '../../../dpt/types.js';
import type { Series } from '../protocol.js';
import { isShown, setText } from './dom.js';
import { clock, plural } from './format.js';

// Its own script tag loads it.
declare const uPlot: typeof UPlot;

const FONT = '11px system-ui, sans-serif';
const REFRESH = 1000;
const SHORTEST_SPAN = 60;

export interface PlotSource extends Pick<DptTraits, 'unit' | 'labels'> {
  /** A level holds until the next one comes; a rate is counted each second, from zero. */
  readonly shape: 'level' | 'rate';
  fetch(): Promise<Series>;
  /** A second line for the summary of the points from `start` on. */
  aside?(start: number): string;
}

const themed = (name: string) => (): string => getComputedStyle(document.body).getPropertyValue(name);

function timeTick(time: number, secondsApart: number): string {
  if (secondsApart >= 86_400) return new Date(time).toDateString().slice(4, 10);
  return clock(time).slice(0, secondsApart < 60 ? 8 : 5);
}

/** A live plot in a `<figure>` that holds a choice of span, a readout and a place for the canvas. */
export class Plot {
  readonly #figure: HTMLElement;
  readonly #area: HTMLElement;
  readonly #readout: HTMLElement;
  readonly #span: HTMLSelectElement;
  #source: PlotSource | undefined;
  #chart: UPlot | undefined;
  #fetchedAt = -Infinity;
  #fetching = false;
  #summary = '';

  constructor(figure: HTMLElement) {
    this.#figure = figure;
    this.#area = figure.querySelector('.area')!;
    this.#readout = figure.querySelector('.readout')!;
    this.#span = figure.querySelector('select')!;
    this.#span.addEventListener('change', () => (this.#fetchedAt = -Infinity));
    new ResizeObserver(() => {
      if (isShown(figure)) this.#chart?.setSize(this.#size());
    }).observe(this.#area);
    matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => this.#chart?.redraw());
  }

  use(source: PlotSource | undefined): void {
    this.#source = source;
    this.#chart?.destroy();
    this.#chart = undefined;
    this.#fetchedAt = -Infinity;
    this.#figure.hidden = source === undefined;
    setText(this.#readout, '');
  }

  /** Does nothing while the plot is out of sight or up to date. */
  async refresh(now: number): Promise<void> {
    const source = this.#source;
    if (!source || this.#fetching || performance.now() - this.#fetchedAt < REFRESH || !isShown(this.#figure))
      return;
    this.#fetchedAt = performance.now();
    this.#fetching = true;
    // The banner says when the server is lost; the plot keeps what it has.
    const series = await source.fetch().catch(() => undefined);
    this.#fetching = false;
    if (series && source === this.#source) this.#show(source, series, now / 1000);
  }

  #show(source: PlotSource, [times, values]: Series, now: number): void {
    const end = Math.max(now, times.at(-1) ?? now);
    const start = end - (Number(this.#span.value) || Math.max(SHORTEST_SPAN, end - (times[0] ?? end)));
    const shown = values.filter((value, index): value is number => value !== null && times[index]! >= start);
    this.#summary =
      shown.length > 0 ? this.#summarise(shown) : times.length > 0 ? 'No new values' : 'No values yet';
    if (source.aside && shown.length > 0) this.#summary += `\n${source.aside(start)}`;
    this.#area.ariaLabel = `Plot: ${this.#summary}`;

    const held = source.shape === 'level' && times.length > 0;
    const data: Series = held ? [times.concat(end), values.concat(values.slice(-1))] : [times, values];
    const chart = (this.#chart ??= new uPlot(this.#options(source), data, this.#area));
    chart.batch(() => {
      chart.setData(data, false);
      chart.setScale('x', { min: start, max: end });
    });
    this.#describe(chart);
  }

  #size(): { width: number; height: number } {
    return { width: this.#area.clientWidth, height: this.#area.clientHeight };
  }

  #summarise(values: number[]): string {
    const [least, most] = [Math.min(...values), Math.max(...values)];
    if (this.#source?.shape === 'rate')
      return `${this.#inWords(values.at(-1)!)}, peak ${this.#inWords(most)}`;
    const from = least === most ? '' : `${this.#inWords(least, '')} to `;
    return `${plural(values.length, 'value', 'values')}, ${from}${this.#inWords(most)}`;
  }

  #inWords(value: number, unit = this.#source?.unit ?? ''): string {
    const gap = ['', '°'].includes(unit) ? '' : ' ';
    return this.#source?.labels?.[value] ?? `${Number(value.toPrecision(12))}${gap}${unit}`;
  }

  #describe({ cursor: { idx }, data }: UPlot): void {
    const [time, value] = idx == null ? [] : [data[0][idx], data[1]?.[idx]];
    const pointed = time != null && value != null;
    setText(this.#readout, pointed ? `${clock(time * 1000)} · ${this.#inWords(value)}` : this.#summary);
  }

  #options({ shape, labels }: PlotSource): UPlot.Options {
    const grid = { stroke: themed('--line'), width: 1 };
    const axis: UPlot.Axis = { stroke: themed('--muted'), font: FONT, grid, ticks: { show: false } };
    const binary = labels !== undefined && Object.keys(labels).length === 2 && 0 in labels && 1 in labels;
    const range: UPlot.Range.Function = (_chart, least, most) => {
      if (binary) return [-0.15, 1.15];
      if (shape === 'rate') return [0, Math.max(10, Math.ceil(most * 1.1))];
      const margin = (most - least) * 0.12 || Math.max(1, Math.abs(most) / 100);
      return [least - margin, most + margin];
    };
    const tick = (value: number): string =>
      Math.abs(value) >= 1e10 ? value.toExponential(2) : this.#inWords(value, '').slice(0, 12);
    return {
      ...this.#size(),
      padding: [8, 20, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false, y: false } },
      scales: { y: { range } },
      axes: [
        {
          ...axis,
          size: 24,
          space: 76,
          values: (_chart, splits, _axis, _space, step) => splits.map((time) => timeTick(time * 1000, step)),
        },
        {
          ...axis,
          space: 20,
          size: (_chart, ticks) => 14 + 6.5 * Math.max(2, ...(ticks ?? []).map(({ length }) => length)),
          ...(binary && { splits: () => [0, 1] }),
          values: (_chart, splits) =>
            splits.map((value) => (labels && !(value in labels) ? '' : tick(value))),
        },
      ],
      series: [
        {},
        {
          stroke: themed('--accent'),
          fill: themed('--accent-wash'),
          fillTo: (chart) => chart.scales.y?.min ?? 0,
          width: 1.5,
          points: { show: false },
          ...(shape === 'level' && { paths: uPlot.paths.stepped!({ align: 1 }) }),
        },
      ],
      hooks: { setCursor: [(chart) => this.#describe(chart)] },
    };
  }
}
